//! The files to measure on, made in a scratch directory that becomes the working directory.

use std::fs;

use crate::measure::run;

pub const MIB: usize = 1 << 20;

pub struct Inputs {
    _directory: tempfile::TempDir,
    size: usize,
}

pub fn to_hex(binary: &str, hex: &str) -> String {
    format!("objcopy -I binary -O ihex --change-addresses 0x08000000 {binary} {hex}")
}

pub fn megabytes(name: &str) -> f64 {
    fs::metadata(name).unwrap().len() as f64 / 1e6
}

fn random_image(name: &str, size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    fs::write(format!("{name}.bin"), &bytes).unwrap();
    run(&to_hex(&format!("{name}.bin"), &format!("{name}.hex")));
    bytes
}

/// `pieces` are offsets and lengths in `image`.
fn write_records(name: &str, image: &[u8], pieces: &[(usize, usize)]) {
    let (mut text, mut base) = (Vec::new(), 0);
    let mut record = |header: [u8; 3], data: &[u8]| {
        let bytes = [&[data.len() as u8], &header[..], data].concat();
        let checksum = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        text.push(b':');
        text.extend(
            bytes
                .iter()
                .chain([&checksum])
                .flat_map(|byte| [byte >> 4, byte & 15])
                .map(|digit| b"0123456789ABCDEF"[usize::from(digit)]),
        );
        text.extend(b"\r\n");
    };
    for &(offset, len) in pieces {
        let [top, upper, high, low] = (0x0800_0000 + offset as u32).to_be_bytes();
        if std::mem::replace(&mut base, u16::from_be_bytes([top, upper])) != base {
            record([0, 0, 4], &[top, upper]);
        }
        record([high, low, 0], &image[offset..offset + len]);
    }
    record([0, 0, 1], &[]);
    fs::write(name, text).unwrap();
}

impl Inputs {
    /// On the disk that holds the build, since /tmp may be memory and make syncing free.
    pub fn make(size: usize) -> Inputs {
        let directory = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        std::env::set_current_dir(directory.path()).unwrap();
        random_image("large", size);
        random_image("small", 352);
        run("sync");
        Inputs { _directory: directory, size }
    }

    pub fn make_more(&self) {
        random_image("typical", MIB);
        random_image("tenfold", self.size * 10);
        let (mut image, mut random) = (fs::read("large.bin").unwrap(), fastrand::Rng::with_seed(2));
        let mut pieces: Vec<(usize, usize)> =
            (0..self.size).step_by(16).map(|offset| (offset, 16)).collect();
        random.shuffle(&mut pieces[1..]);
        write_records("shuffled.hex", &image, &pieces);
        let next = |&(offset, len): &(usize, usize)| {
            Some((offset + len, random.usize(1..32).min(self.size - offset - len)))
                .filter(|&(_, len)| len > 0)
        };
        write_records(
            "ragged.hex",
            &image,
            &std::iter::successors(Some((0, 16)), next).collect::<Vec<_>>(),
        );
        image[self.size - 1] ^= 1;
        fs::write("edited.bin", image).unwrap();
        run(&to_hex("edited.bin", "edited.hex"));
        run("sync");
    }
}
