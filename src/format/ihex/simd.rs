//! The run decoder with AVX2 instructions, chosen at run time. All of the program's `unsafe` is
//! here.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::kernel::{RunShape, continue_run_with};

/// Returns `None` on a processor without AVX2.
#[inline]
pub fn continue_run(text: &[u8], shape: RunShape, data: &mut Vec<u8>) -> Option<usize> {
    // SAFETY: the function is called only if the processor has AVX2.
    is_x86_feature_detected!("avx2").then(|| unsafe { with_avx2(text, shape, data) })
}

#[target_feature(enable = "avx2")]
fn with_avx2(text: &[u8], shape: RunShape, data: &mut Vec<u8>) -> usize {
    continue_run_with(text, shape, data, |digits| decode(digits))
}

#[inline]
#[target_feature(enable = "avx2")]
fn decode(digits: &[u8; 32]) -> Option<([u8; 16], u8)> {
    let all = |byte: u8| _mm256_set1_epi8(byte as i8);
    let at_most = |values, most| _mm256_cmpeq_epi8(_mm256_min_epu8(values, all(most)), values);
    // SAFETY: `digits` is 32 bytes long, and this load needs no alignment.
    let text = unsafe { _mm256_loadu_si256(digits.as_ptr().cast()) };
    let decimal = _mm256_sub_epi8(text, all(b'0'));
    let letter = _mm256_sub_epi8(_mm256_or_si256(text, all(0x20)), all(b'a'));
    if _mm256_movemask_epi8(_mm256_or_si256(at_most(decimal, 9), at_most(letter, 5))) != -1 {
        return None;
    }
    // Of the two readings of a valid digit, the wrong one is always the larger.
    let nibbles = _mm256_min_epu8(decimal, _mm256_add_epi8(letter, all(10)));
    let words = _mm256_maddubs_epi16(nibbles, _mm256_set1_epi16(0x0110));
    let bytes =
        _mm_packus_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256::<1>(words));
    let halves = _mm_sad_epu8(bytes, _mm_setzero_si128());
    let sum = _mm_cvtsi128_si32(halves) + _mm_extract_epi16::<4>(halves);
    // SAFETY: both types are 16 plain bytes.
    Some((unsafe { std::mem::transmute::<__m128i, [u8; 16]>(bytes) }, sum as u8))
}
