//! The allocator: mimalloc, whose huge pages make fresh memory cheap, and a plain message when memory runs out.

use super::command::Command;
use cotree_support::error::Kind;
use cotree_support::os::{process, upstream_failure};
use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout};
use std::ffi::{c_int, c_long};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// Each level, and each point of a sweep, frees what the next needs again. Fresh pages would cost up to a sixth of the time.
pub(crate) fn keep_freed_pages() {
    /// `mi_option_purge_delay` of mimalloc.h, which the crate does not name.
    const PURGE_DELAY: c_int = 15;
    /// Large blocks wait ten times as long.
    const MILLISECONDS: c_long = 1000;
    unsafe extern "C" {
        fn mi_option_set(option: c_int, value: c_long);
    }
    // SAFETY: it only stores a number, and no other thread is at work.
    unsafe { mi_option_set(PURGE_DELAY, MILLISECONDS) }
}

/// Each binary makes one its global allocator.
pub struct Allocator {
    command: &'static str,
    advice: &'static str,
    has_spoken: AtomicBool,
}

impl Allocator {
    pub const fn of<C: Command>() -> Self {
        Self { command: C::NAME, advice: C::MEMORY_ADVICE, has_spoken: AtomicBool::new(false) }
    }

    #[inline]
    fn granted(&self, memory: *mut u8) -> *mut u8 {
        if memory.is_null() {
            self.give_up();
        }
        memory
    }

    /// Ends the process like any failed solve. Nothing here may allocate.
    #[cold]
    fn give_up(&self) -> ! {
        // One thread speaks, and the others wait for the end.
        while self.has_spoken.swap(true, Relaxed) {
            std::thread::yield_now();
        }
        process::say_last_words([self.command, ": out of memory; ", self.advice, "\n"]);
        upstream_failure::send();
        process::exit_at_once(Kind::SolveFailed.exit_status())
    }
}

// SAFETY: every call goes to mimalloc unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.granted(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.granted(unsafe { MiMalloc.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(memory, layout) }
    }
}
