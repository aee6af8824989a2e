//! Hints that make large tables faster to reach. None of them changes a result.

/// Starts loading `table[index]` into the cache. The index may be out of bounds.
#[inline(always)]
pub(crate) fn prefetch<T>(table: &[T], index: usize) {
    let _address = table.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}

/// An empty vector for `capacity` items, on huge pages where the system has them.
pub(crate) fn table_with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut table = Vec::new();
    reserve(&mut table, capacity);
    table
}

/// Like [`Vec::reserve`], on huge pages where the system has them.
#[inline]
pub(crate) fn reserve<T>(table: &mut Vec<T>, more: usize) {
    if table.capacity() - table.len() < more {
        table.reserve(more);
        ask_for_huge_pages(table);
    }
}

/// `len` zeros, of integers or arrays of them. Pages that are never touched cost nothing.
pub(crate) fn zeroed<T: Clone + Default>(len: usize) -> Vec<T> {
    let mut table = vec![T::default(); len];
    ask_for_huge_pages(&mut table);
    table
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn ask_for_huge_pages<T>(table: &mut Vec<T>) {
    // Where pages are larger the advice is refused, which does no harm.
    const PAGE: usize = 4 << 10;
    const HUGE_PAGE: usize = 2 << 20;
    let start = table.as_mut_ptr().cast::<u8>();
    let bytes = table.capacity() * size_of::<T>();
    if bytes >= HUGE_PAGE {
        // Advising whole pages around the vector keeps its mapping in one piece, so that the
        // allocator can still resize it in place.
        let skew = start.addr() % PAGE;
        let advice = rustix::mm::Advice::LinuxHugepage;
        // SAFETY: the pages are mapped, and this advice leaves their contents as they are.
        let _ =
            unsafe { rustix::mm::madvise(start.wrapping_sub(skew).cast(), bytes + skew, advice) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_table: &mut Vec<T>) {}
