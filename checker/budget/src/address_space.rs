//! What a limit on address space, as `ulimit -v` sets it, leaves for the heap.
//!
//! Such a limit counts what is only reserved, and an allocation past it ends the process. So a budget
//! keeps well below it.

use std::sync::LazyLock;

/// Roughly what the program, the stacks of a race and the allocator's arenas reserve.
const OVERHEAD: usize = 640 << 20;

/// The bytes that this process may map, if there is a limit.
pub fn address_space() -> Option<usize> {
    static LIMIT: LazyLock<Option<usize>> = LazyLock::new(ask);
    *LIMIT
}

#[cfg(target_os = "linux")]
fn ask() -> Option<usize> {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As);
    usize::try_from(limit.current?).ok()
}

#[cfg(not(target_os = "linux"))]
fn ask() -> Option<usize> {
    None
}

/// The most that may be resident. A table that has just doubled maps twice what it has touched.
pub(crate) fn most_resident() -> usize {
    address_space().map_or(usize::MAX, |limit| (limit.saturating_sub(OVERHEAD) / 2).max(limit / 8))
}

/// Whether mapping `more` bytes would leave less than a tenth of the limit.
pub(crate) fn is_short_of(more: usize) -> bool {
    address_space().is_some_and(|limit| {
        let mapped = memory_stats::memory_stats().map_or(0, |stats| stats.virtual_mem);
        mapped.saturating_add(more) > limit / 10 * 9
    })
}
