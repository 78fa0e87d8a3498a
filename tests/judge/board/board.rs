//! What a Rust program needs of its board. The C library moves the bytes.

use core::fmt::{self, Write};

unsafe extern "C" {
    fn write(file: i32, bytes: *const u8, count: usize) -> isize;
    fn read(file: i32, bytes: *mut u8, count: usize) -> isize;
}

pub struct Uart;

impl Uart {
    pub fn send(&mut self, bytes: &[u8]) {
        unsafe { write(1, bytes.as_ptr(), bytes.len()) };
    }

    pub fn line<'a>(&mut self, buffer: &'a mut [u8]) -> &'a str {
        let count = unsafe { read(0, buffer.as_mut_ptr(), buffer.len()) };
        core::str::from_utf8(&buffer[..count as usize]).unwrap_or_default()
    }
}

impl Write for Uart {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.send(text.as_bytes());
        Ok(())
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    let _ = writeln!(Uart, "{}", info.message());
    loop {}
}

#[unsafe(no_mangle)]
extern "C" fn main() -> ! {
    let mut buffer = [0; 128];
    loop {
        let _ = crate::driver::run(Uart.line(&mut buffer), &mut Uart);
    }
}
