//! Keeps glibc's allocator from using up a limit on address space.
//!
//! It reserves 64 MB for each thread's arena, and reads how many it may have only when a program starts.

/// Under such a limit, runs this command again with fewer arenas. Returns if there is no need or no way.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) fn fit_to_address_space() {
    use std::os::unix::process::CommandExt;

    const VARIABLE: &str = "MALLOC_ARENA_MAX";
    const BYTES_FOR_EACH: usize = 640 << 20;

    let Some(limit) = budget::address_space() else { return };
    let Ok(program) = std::env::current_exe() else { return };
    if std::env::var_os(VARIABLE).is_none() {
        let arenas = (limit / BYTES_FOR_EACH).max(1);
        let mut again = std::process::Command::new(program);
        _ = again.args(std::env::args_os().skip(1)).env(VARIABLE, arenas.to_string()).exec();
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn fit_to_address_space() {}
