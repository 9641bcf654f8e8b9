//! What keeps a writable file from being replaced by another. Renaming would show that only after the solve.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

const STICKY: u32 = 0o1000;

/// Why no file can be renamed to `path`, and what to do about it.
pub(super) fn to_replacing(path: &Path) -> Option<&'static str> {
    let mounts = File::open("/proc/self/mountinfo").ok().map(BufReader::new);
    find(path, rustix::process::geteuid().as_raw(), mounts)
}

/// As [`to_replacing`], for the user with the id `user` and the mount table `mounts`.
fn find(path: &Path, user: u32, mounts: Option<impl BufRead>) -> Option<&'static str> {
    let file = fs::metadata(path).ok().filter(|file| file.is_file())?;
    let path = path.canonicalize().ok()?;
    let folder = path.parent()?;
    let is_foreign =
        |folder: fs::Metadata| folder.mode() & STICKY != 0 && ![0, file.uid(), folder.uid()].contains(&user);
    if mounts.is_some_and(|mounts| is_mount_point(&path, mounts)) {
        Some(
            "the file is itself a mount point; mount its folder instead, or write to standard output and redirect that",
        )
    } else if fs::metadata(folder).is_ok_and(is_foreign) {
        Some("it is another user's file, in a folder where only owners may replace files; choose another name")
    } else if is_append_only(&path) || is_append_only(folder) {
        Some("the file or its folder is append-only (chattr +a); write to another folder")
    } else {
        None
    }
}

/// proc_pid_mountinfo(5) has the mount point in the fifth field, with octal escapes for these four bytes.
fn is_mount_point(path: &Path, mounts: impl BufRead) -> bool {
    let escape =
        |&byte: &u8| if b" \t\n\\".contains(&byte) { format!("\\{byte:03o}").into_bytes() } else { vec![byte] };
    let escaped: Vec<_> = path.as_os_str().as_encoded_bytes().iter().flat_map(escape).collect();
    mounts.split(b'\n').map_while(Result::ok).any(|line| line.split(|&byte| byte == b' ').nth(4) == Some(&escaped))
}

#[cfg(target_os = "linux")]
fn is_append_only(path: &Path) -> bool {
    use rustix::fs::{IFlags, ioctl_getflags};
    File::open(path).is_ok_and(|file| ioctl_getflags(file).is_ok_and(|flags| flags.contains(IFlags::APPEND)))
}

#[cfg(not(target_os = "linux"))]
fn is_append_only(_: &Path) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn a_mounted_file_cannot_be_replaced() {
        let temporary = tempfile::tempdir().unwrap();
        let folder = temporary.path().canonicalize().unwrap();
        let (path, link) = (folder.join("my forest.csv"), folder.join("link"));
        fs::write(&path, "earlier").unwrap();
        std::os::unix::fs::symlink(&path, &link).unwrap();
        let with_mount = |path: &Path, point: &str| {
            let point = format!("{}{point}", folder.display());
            let table = format!("22 1 8:1 / / rw - ext4 /dev/sda rw\n40 22 8:2 /f.csv {point} rw - ext4 /dev/sdb rw\n");
            find(path, 0, Some(table.as_bytes()))
        };
        for path in [&path, &link] {
            assert!(with_mount(path, r"/my\040forest.csv").unwrap().contains("mount its folder"));
        }
        assert_eq!((with_mount(&path, ""), with_mount(&path, "/my")), (None, None));
    }

    #[test]
    fn another_users_file_in_a_sticky_folder_cannot_be_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("forest.csv");
        fs::write(&path, "earlier").unwrap();
        let owner = path.metadata().unwrap().uid();
        let as_user = |path: &Path, user| find(path, user, None::<&[u8]>);
        assert_eq!(as_user(&path, owner + 1), None);
        fs::set_permissions(folder.path(), fs::Permissions::from_mode(0o1777)).unwrap();
        assert!(as_user(&path, owner + 1).unwrap().contains("another user's"));
        assert_eq!(
            [as_user(&path, owner), as_user(&path, 0), as_user(&path.with_extension("new"), owner + 1)],
            [None; 3]
        );
    }
}
