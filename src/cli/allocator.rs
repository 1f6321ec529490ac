//! The allocator: mimalloc, whose huge pages make fresh memory cheap, and a plain message when memory runs out.

use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Ends the process like any failed solve. Nothing here may allocate.
#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    const ADVICE: &str =
        ": out of memory; use mesh-gen --split with fewer subdivisions, a lower degree, or a higher limit\n";
    static SAID: AtomicBool = AtomicBool::new(false);
    if memory.is_null() {
        while SAID.swap(true, Relaxed) {
            std::thread::yield_now();
        }
        let words = [crate::support::notes::command(), ADVICE].map(|part| std::io::IoSlice::new(part.as_bytes()));
        let _ = rustix::io::writev(rustix::stdio::stderr(), &words);
        // SAFETY: _exit has no preconditions. An output that is not committed has no name, and vanishes.
        unsafe { libc::_exit(3) }
    }
    memory
}

// SAFETY: every call goes to mimalloc unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { MiMalloc.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(memory, layout) }
    }
}
