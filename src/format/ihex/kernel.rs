//! The scanner's inner loop: once one record has been read the slow way, the records that
//! continue it in the same shape are decoded and verified here. Anything else stops the loop.

use super::record::{RecordType, text_len};
use crate::base::hex::{self, Case};

/// Turns the letters of eight hex digits to lower case, and leaves the decimal ones.
const LOWER_CASE: u64 = 0x2020_2020_2020_2020;

/// What each further record has to look like.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub len: u8,
    pub record_type: RecordType,
    pub next_offset: u16,
    pub step: u8,
    pub line_end: &'a [u8],
    /// No more than this many are taken.
    pub most: usize,
}

/// Appends the data of the matching records at the start of `text` to `data`, and counts them.
#[inline]
pub fn continue_run(text: &[u8], shape: Shape, data: &mut Vec<u8>) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(count) = super::simd::continue_run(text, shape, data) {
        return count;
    }
    continue_run_with(text, shape, data, decode_portably)
}

/// Decodes 32 digits, and sums the bytes.
#[inline]
fn decode_portably(digits: &[u8; 32]) -> Option<([u8; 16], u8)> {
    let mut bytes = [0; 16];
    decode_into(digits, &mut bytes).map(|sum| (bytes, sum))
}

#[inline(always)]
fn decode_into(digits: &[u8], bytes: &mut [u8]) -> Option<u8> {
    let (mut seen, mut sum) = (0, 0u8);
    for (&[high, low], byte) in digits.as_chunks::<2>().0.iter().zip(bytes) {
        let (high, low) = (hex::value(high), hex::value(low));
        seen |= high | low;
        *byte = high << 4 | low;
        sum = sum.wrapping_add(*byte);
    }
    (seen < 16).then_some(sum)
}

#[inline(always)]
pub fn continue_run_with(
    text: &[u8],
    shape: Shape,
    data: &mut Vec<u8>,
    decode: impl Fn(&[u8; 32]) -> Option<([u8; 16], u8)>,
) -> usize {
    let len = usize::from(shape.len);
    let stride = text_len(len) + shape.line_end.len();
    // The next colon shows that a CR is the whole line end. It is compared with it, as one word.
    let mut ending = [0; 4];
    ending[..shape.line_end.len()].copy_from_slice(shape.line_end);
    ending[shape.line_end.len()] = b':';
    let (ending, mask) = (u32::from_le_bytes(ending), u32::MAX >> (8 * (3 - shape.line_end.len())));
    // The header is known in advance, so it is compared as text, in either case, and not decoded.
    let pair = |byte: u8| u64::from(u16::from_le_bytes(Case::Upper.pair(byte)));
    let fixed = pair(shape.len) | pair(shape.record_type.0) << 48;
    let mut offset = shape.next_offset;
    let mut count = 0;
    while count < shape.most
        && let Some([b':', record @ ..]) =
            text.get(count * stride..count * stride + text_len(len) + 4)
        && let Some((header, body)) = record.split_first_chunk::<8>()
        && let Some((digits, &[high, low, a, b, c, d])) = body.split_last_chunk::<6>()
    {
        let [upper, lower] = offset.to_be_bytes();
        let (header, expected) =
            (u64::from_le_bytes(*header), fixed | pair(upper) << 16 | pair(lower) << 32);
        if header != expected && header != expected | LOWER_CASE
            || u32::from_le_bytes([a, b, c, d]) & mask != ending
        {
            break;
        }
        let kept = data.len();
        let sums = decode_data(digits, data, &decode).zip(decode_into(&[high, low], &mut [0]));
        if sums.is_none_or(|(sum, checksum)| {
            hex::sum([shape.len, upper, lower, shape.record_type.0, sum, checksum]) != 0
        }) {
            data.truncate(kept);
            break;
        }
        offset = offset.wrapping_add(shape.step.into());
        count += 1;
    }
    count
}

/// Appends the bytes to `data`, and sums them.
#[inline(always)]
fn decode_data(
    digits: &[u8],
    data: &mut Vec<u8>,
    decode: impl Fn(&[u8; 32]) -> Option<([u8; 16], u8)>,
) -> Option<u8> {
    let (blocks, remainder) = digits.as_chunks::<32>();
    let mut sum = 0u8;
    for block in blocks {
        let (bytes, block_sum) = decode(block)?;
        data.extend_from_slice(&bytes);
        sum = sum.wrapping_add(block_sum);
    }
    if !remainder.is_empty() {
        let mut bytes = [0; 16];
        sum = sum.wrapping_add(decode_into(remainder, &mut bytes)?);
        data.extend_from_slice(&bytes[..remainder.len() / 2]);
    }
    Some(sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::ihex::emit::{Emitter, Style};

    /// Every byte value in every place of a run: the vector path, where there is one, must stop
    /// at the same record as the portable one, with the same data.
    #[test]
    fn the_chosen_kernel_agrees_with_the_portable_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in [1u8, 15, 16, 17, 32, 40] {
            let mut emitter = Emitter::new(Style::default(), Default::default());
            let bytes: Vec<u8> = (0..usize::from(len) * 4).map(|_| random.u8(..)).collect();
            for (index, data) in bytes.chunks(len.into()).enumerate() {
                emitter.record(RecordType::Data, index as u16 * u16::from(len), data);
            }
            let shape = Shape {
                len,
                record_type: RecordType::Data,
                next_offset: 0,
                step: len,
                line_end: b"\n",
                most: 3,
            };
            let mut data = Vec::new();
            assert_eq!(continue_run(&emitter.text, shape, &mut Vec::new()), 3);
            assert_eq!(continue_run(&emitter.text.to_ascii_lowercase(), shape, &mut data), 3);
            assert_eq!(data, bytes[..usize::from(len) * 3]);
            for (at, byte) in
                (0..emitter.text.len() / 2).flat_map(|at| (0..=255).map(move |byte| (at, byte)))
            {
                let mut text = emitter.text.clone();
                text[at] = byte;
                let (mut chosen, mut portable) = (Vec::new(), Vec::new());
                let count = continue_run(&text, shape, &mut chosen);
                assert_eq!(count, continue_run_with(&text, shape, &mut portable, decode_portably));
                assert_eq!(chosen, portable);
                assert!(count < 3 || text.eq_ignore_ascii_case(&emitter.text));
            }
        }
    }
}
