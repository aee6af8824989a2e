//! Lets a hot loop use instructions that not every processor of its family has.

/// Runs `work`, compiled for a recent processor if this is one. That reaches only what is inlined
/// into it, so the closure and its hot callees should be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn with_best_instructions<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::is_x86_feature_detected as has;

        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn recent<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") {
            #[allow(unsafe_code)]
            // SAFETY: the processor has every feature that `recent` is compiled with.
            return unsafe { recent(work) };
        }
    }
    work()
}
