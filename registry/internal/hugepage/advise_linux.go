package hugepage

import "syscall"

// advise is only a hint, so its failure changes nothing.
func advise(memory []byte) { _ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE) }
