//! The system calls that differ between platforms, each with its fallback.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Direct I/O needs buffers, offsets and lengths to be multiples of this. It covers every common sector size.
pub(crate) const ALIGN: usize = 4096;

/// Makes `file` bypass the page cache. False where the file system cannot.
pub(super) fn bypass_cache(file: &File) -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
        fcntl_getfl(file).and_then(|flags| fcntl_setfl(file, flags | OFlags::DIRECT)).is_ok()
    }
    #[cfg(target_os = "macos")]
    {
        rustix::fs::fcntl_nocache(file, true).is_ok()
    }
    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    {
        let _ = file;
        false
    }
}

/// Gives a range of `file` back to the file system. False where that cannot be done.
pub(super) fn punch_hole(file: &File, offset: u64, len: u64) -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{FallocateFlags, fallocate};
        fallocate(file, FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE, offset, len).is_ok()
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = (file, offset, len);
        false
    }
}

/// Whether files in `folder` take up memory, as they do on tmpfs and ramfs.
pub(crate) fn is_in_ram(folder: &Path) -> bool {
    // From statfs(2).
    const MAGIC: [u32; 2] = [0x0102_1994, 0x8584_58f6];
    cfg!(target_os = "linux") && rustix::fs::statfs(folder).is_ok_and(|system| MAGIC.contains(&(system.f_type as _)))
}

/// Makes `file` durable, where the file system has a way to.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(unless_unsupported)
}

/// Waits for the write-back of `file` that is under way, and starts that of the pages written since.
/// An error that this reports is not reported again by [`sync`].
pub(crate) fn write_back(file: &File) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        let flags = libc::SYNC_FILE_RANGE_WAIT_BEFORE | libc::SYNC_FILE_RANGE_WRITE;
        // SAFETY: the call takes no pointers, and the descriptor is open.
        let done = unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, flags) } == 0;
        if done { Ok(()) } else { unless_unsupported(io::Error::last_os_error()) }
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = file;
        Ok(())
    }
}

/// Some file systems have no way to sync.
fn unless_unsupported(cause: io::Error) -> io::Result<()> {
    let codes = [libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::ESPIPE];
    if cause.raw_os_error().is_some_and(|code| codes.contains(&code)) { Ok(()) } else { Err(cause) }
}

/// Reads at `offset` until `need` bytes have come or the file ends, and says how many came.
pub(super) fn read_at_least(file: &File, buffer: &mut [u8], offset: u64, need: usize) -> io::Result<usize> {
    let mut filled = 0;
    while filled < need {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(bytes) => filled += bytes,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(filled)
}
