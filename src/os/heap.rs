//! A heap on huge pages. That is a choice for the whole process, so this is part of the command.

/// Has the first megabytes that the main thread allocates served from huge pages, and kept.
///
/// Reading a small archive makes a dozen tables that are each too small for a huge page, and would
/// otherwise spend an eighth of its time in page faults.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
pub fn prefer_huge_pages() {
    const SPARE: i32 = 32 << 20;
    const USUAL_SPARE: i32 = 128 << 10;

    // SAFETY: `mallopt` takes any values, and `sbrk(0)` only asks where the heap ends.
    let start = unsafe {
        libc::mallopt(libc::M_TOP_PAD, SPARE);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * SPARE);
        libc::sbrk(0)
    };
    // Together these outgrow the heap, and each is too small to be mapped apart from it.
    drop(std::hint::black_box([120 << 10; 3].map(Vec::<u8>::with_capacity)));
    // SAFETY: the range is what the heap has grown by, and the advice leaves its contents alone.
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, USUAL_SPARE);
        let grown = libc::sbrk(0).addr().saturating_sub(start.addr());
        libc::madvise(start, grown, libc::MADV_HUGEPAGE);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prefer_huge_pages() {}
