//! The scanner's fast decoders. They take only valid records of the plainest form, and leave
//! everything else to the lexer.

use super::lexer::LexedRecord;
use super::record::{HEADER_FIELDS, RecordType, text_len};
use crate::base::hex::{self, Case};

/// The number of digits that are decoded at once.
const BLOCK: usize = 32;

/// A slice across the middle of this masks out all but the first digits of a block.
static DIGIT_MASKS: [[u8; BLOCK]; 2] = [[0xFF; BLOCK], [0; BLOCK]];

/// An OR with this turns eight hex digits to lower case. It does not change 0 to 9.
const LOWER_CASE: u64 = 0x2020_2020_2020_2020;

/// What each further record of a run has to look like.
#[derive(Clone, Copy)]
pub struct RunShape<'a> {
    pub len: u8,
    pub record_type: RecordType,
    pub next_offset: u16,
    pub step: u8,
    pub line_end: &'a [u8],
    /// The largest number of records to take.
    pub limit: usize,
}

/// Decodes the record that `text` starts with, and puts its data in `data`. Returns `None` if the
/// record has any problem, or if it is too near the end of `text` to be read in whole blocks.
#[inline(always)]
pub fn decode_record<'a>(text: &'a [u8], data: &mut Vec<u8>) -> Option<LexedRecord<'a>> {
    let [b':', digits @ ..] = text else { return None };
    let (blocks, _) = digits.as_chunks::<BLOCK>();
    let first_block = blocks.first()?;
    // If these two are not digits, decoding the first block fails.
    let len = hex::byte([first_block[0], first_block[1]]);
    let digit_count = text_len(len.into()) - 1;
    let (first_bytes, mut sum) = decode_block(first_block, digit_count)?;
    data.clear();
    data.extend_from_slice(&first_bytes[HEADER_FIELDS..]);
    for index in 1..digit_count.div_ceil(BLOCK) {
        let (bytes, block_sum) = decode_block(blocks.get(index)?, digit_count - index * BLOCK)?;
        data.extend_from_slice(&bytes);
        sum = sum.wrapping_add(block_sum);
    }
    data.truncate(len.into());
    let [_, high, low, record_type, ..] = first_bytes;
    let record_type = RecordType(record_type);
    let is_valid = sum == 0 && record_type.required_len().is_none_or(|required| required == len);
    is_valid.then(|| LexedRecord {
        at: 0,
        digits: &digits[..digit_count],
        len,
        offset: u16::from_be_bytes([high, low]),
        record_type,
        checksum_error: 0,
        behind_text: false,
    })
}

/// Appends the data of the matching records at the start of `text` to `data`, and counts them.
#[inline]
pub fn continue_run(text: &[u8], shape: RunShape, data: &mut Vec<u8>) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(count) = super::simd::continue_run(text, shape, data) {
        return count;
    }
    continue_run_with(text, shape, data, decode_portably)
}

#[inline]
fn decode_portably(digits: &[u8; BLOCK]) -> Option<([u8; 16], u8)> {
    decode_block(digits, BLOCK)
}

/// Decodes up to `count` digits, and returns the bytes and their sum. The other bytes are 0.
///
/// The first loop has a fixed length and no branches, so that the compiler vectorises it.
#[inline(always)]
fn decode_block(digits: &[u8; BLOCK], count: usize) -> Option<([u8; 16], u8)> {
    let mask = &DIGIT_MASKS.as_flattened()[BLOCK - count.min(BLOCK)..][..BLOCK];
    let mut values = [0u8; BLOCK];
    let mut invalid = 0;
    for index in 0..BLOCK {
        let decimal = digits[index].wrapping_sub(b'0');
        let letter = (digits[index] | 0x20).wrapping_sub(b'a');
        invalid |= decimal.saturating_sub(9).min(letter.saturating_sub(5)) & mask[index];
        // Of the two readings of a valid digit, the wrong one is always the larger.
        values[index] = decimal.min(letter.wrapping_add(10)) & mask[index];
    }
    let mut bytes = 0u128;
    let mut sums = 0;
    for (index, &eight) in values.as_chunks().0.iter().enumerate() {
        // Eight values become four bytes, first with a zero after each, and then side by side.
        let eight = u64::from_le_bytes(eight);
        let spread = (eight << 4 | eight >> 8) & 0x00FF_00FF_00FF_00FF;
        let pairs = (spread | spread >> 8) & 0x0000_FFFF_0000_FFFF;
        bytes |= u128::from((pairs | pairs >> 16) as u32) << (32 * index);
        sums += spread;
    }
    // The product's top 16 bits are the total of the four sums.
    let sum = (sums.wrapping_mul(0x0001_0001_0001_0001) >> 48) as u8;
    (invalid == 0).then_some((bytes.to_le_bytes(), sum))
}

/// Decodes pairs of digits into `bytes`, and returns the sum of the bytes.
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

/// [`continue_run`] with a given function for decoding a block of digits.
#[inline(always)]
pub fn continue_run_with(
    text: &[u8],
    shape: RunShape,
    data: &mut Vec<u8>,
    decode: impl Fn(&[u8; BLOCK]) -> Option<([u8; 16], u8)>,
) -> usize {
    let len = usize::from(shape.len);
    let stride = text_len(len) + shape.line_end.len();
    // The line end and the next record's colon are compared as one word. The colon shows that a CR
    // is the whole line end.
    let mut ending = [0; 4];
    ending[..shape.line_end.len()].copy_from_slice(shape.line_end);
    ending[shape.line_end.len()] = b':';
    let (ending, mask) = (u32::from_le_bytes(ending), u32::MAX >> (8 * (3 - shape.line_end.len())));
    // The header is known in advance, so it is compared as text, in either case, and not decoded.
    let pair = |byte: u8| u64::from(u16::from_le_bytes(Case::Upper.pair(byte)));
    let fixed = pair(shape.len) | pair(shape.record_type.0) << 48;
    let mut offset = shape.next_offset;
    let mut count = 0;
    while count < shape.limit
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
    decode: impl Fn(&[u8; BLOCK]) -> Option<([u8; 16], u8)>,
) -> Option<u8> {
    let (blocks, remainder) = digits.as_chunks::<BLOCK>();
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
    use crate::format::ihex::lexer;

    /// Tries every byte value in every place of a record.
    #[test]
    fn a_record_is_decoded_exactly_when_the_lexer_finds_it_valid() {
        for len in [0, 2, 11, 12, 28] {
            let bytes: Vec<u8> = (0..len).map(|index| index * 9).collect();
            let mut emitter = Emitter::new(Style::default(), Default::default());
            emitter.record(RecordType::Data, 0xABCD, &bytes);
            let end = text_len(len.into());
            emitter.text.extend([b'\n'; BLOCK]);
            for (at, byte) in (1..end).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
                let mut text = emitter.text.clone();
                text[at] = byte;
                let mut data = Vec::new();
                let decoded = decode_record(&text, &mut data).map(|record| record.digits);
                // A shorter length field can leave a valid record with digits after it.
                let digits = decoded.unwrap_or(&text[1..end]);
                assert_eq!(decoded.is_some(), lexer::is_valid(digits), "{text:?}");
                if decoded.is_some() && digits.len() == end - 1 {
                    assert_eq!(data, bytes);
                }
            }
        }
    }

    /// Tries every byte value in every place of a run. The AVX2 decoder, where there is one, must
    /// stop at the same record as the portable one, with the same data.
    #[test]
    fn the_chosen_kernel_agrees_with_the_portable_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in [1u8, 15, 16, 17, 32, 40] {
            let mut emitter = Emitter::new(Style::default(), Default::default());
            let bytes: Vec<u8> = (0..usize::from(len) * 4).map(|_| random.u8(..)).collect();
            for (index, data) in bytes.chunks(len.into()).enumerate() {
                emitter.record(RecordType::Data, index as u16 * u16::from(len), data);
            }
            let shape = RunShape {
                len,
                record_type: RecordType::Data,
                next_offset: 0,
                step: len,
                line_end: b"\n",
                limit: 3,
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
