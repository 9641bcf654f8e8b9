//! What the folders around a file mean for its table.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use super::options::ReadOptions;
use crate::storage::Reservation;

/// A column that Hive, Spark or pandas has moved out of a table's files, and into the name of a folder: `year=2024`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FolderColumn {
    pub name: String,
    /// Empty for a null.
    pub value: String,
}

/// The first rows of a table that may be saved in several files. All of its files choose their columns by these rows.
#[derive(Default)]
#[cfg_attr(not(any(feature = "arrow", feature = "parquet")), expect(dead_code, reason = "only those formats use it"))]
pub(crate) struct SharedSample {
    /// The files and folders that the user named.
    pub named: Vec<PathBuf>,
    /// The columns of the table that was sampled last.
    pub names: Vec<String>,
    /// Those of the columns that `rows` has values for.
    pub columns: Vec<usize>,
    pub rows: Vec<Vec<String>>,
    pub memory: Option<Reservation>,
}

/// Whether a folder's entry is left unread, as `_SUCCESS` is. `_day=1` is a partition.
pub(crate) fn is_hidden(name: &OsStr) -> bool {
    let name = name.as_encoded_bytes();
    name.starts_with(b".") || name.starts_with(b"_") && !name.contains(&b'=')
}

/// The key and the value in the name of `folder`, as they are written.
fn key_and_value(folder: &Path) -> Option<(&str, &str)> {
    folder.file_name()?.to_str()?.split_once('=').filter(|(key, _)| !key.is_empty())
}

/// The files and folders that the user named. A process that reads a part is given only some files, as `given`.
pub(crate) fn named_by_user<'a>(given: &'a [PathBuf], options: &'a ReadOptions) -> &'a [PathBuf] {
    options.part.as_ref().map(|part| &part.spec.named[..]).filter(|named| !named.is_empty()).unwrap_or(given)
}

/// The columns in the names of the folders around `file`, the outermost first.
pub(crate) fn folder_columns(file: &Path, named: &[PathBuf], options: &ReadOptions) -> Vec<FolderColumn> {
    let named = named_by_user(named, options);
    let folders = file.ancestors().skip(1).filter(|folder| is_column(folder, named));
    let mut columns = Vec::<FolderColumn>::new();
    for (key, value) in folders.filter_map(key_and_value) {
        let value = if value == "__HIVE_DEFAULT_PARTITION__" { String::new() } else { percent_decoded(value) };
        let name = percent_decoded(key);
        if columns.iter().all(|inner| inner.name != name) {
            columns.insert(0, FolderColumn { name, value });
        }
    }
    columns
}

/// Whether `folder` is named `key=value`, and either lies below one of the `named` folders or has a key whose value
/// differs among the named paths, as it does after a shell has expanded `table/*/*.parquet`.
fn is_column(folder: &Path, named: &[PathBuf]) -> bool {
    let Some((key, value)) = key_and_value(folder) else { return false };
    let bytes = folder.as_os_str().as_encoded_bytes();
    // Comparing bytes first keeps thousands of named files quick.
    let is_inside =
        |path: &Path| matches!(path.as_os_str().as_encoded_bytes().strip_prefix(bytes), Some([] | [b'/', ..]));
    let has_other_value =
        |path: &Path| path.ancestors().filter_map(key_and_value).any(|other| other.0 == key && other.1 != value);
    let is_above = |path: &Path| folder.parent().is_some_and(|parent| parent.starts_with(path));
    named.iter().any(|path| !is_inside(path) && (is_above(path) || has_other_value(path)))
}

/// The nearest folder that looks like a partition of `file`'s table, and yet is none of its [`folder_columns`].
pub(crate) fn unread_partition<'a>(file: &'a Path, named: &[PathBuf]) -> Option<&'a Path> {
    let mut partitions = file.ancestors().skip(1).take_while(|folder| key_and_value(folder).is_some());
    partitions.find(|folder| !is_column(folder, named))
}

/// `text` with each `%2F` and the like replaced by its byte. The text stays as it is if the result is not UTF-8.
fn percent_decoded(text: &str) -> String {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let (mut decoded, mut rest) = (Vec::new(), text.as_bytes());
    while let [first, after @ ..] = rest {
        let escaped = after.first().and_then(digit).zip(after.get(1).and_then(digit)).filter(|_| *first == b'%');
        decoded.push(escaped.map_or(*first, |(high, low)| (high << 4 | low) as u8));
        rest = &after[if escaped.is_some() { 2 } else { 0 }..];
    }
    String::from_utf8(decoded).unwrap_or_else(|_| text.to_owned())
}

/// The kind of table that `folder` is, if only a log tells which of its files and rows are current.
pub(crate) fn versioned_table(folder: &Path) -> Option<&'static str> {
    let is_snapshot = |entry: fs::DirEntry| entry.file_name().to_string_lossy().contains(".metadata.json");
    if folder.join("_delta_log").is_dir() {
        Some("a Delta Lake table")
    } else if folder.join(".hoodie").is_dir() {
        Some("a Hudi table")
    } else {
        fs::read_dir(folder.join("metadata")).ok()?.flatten().any(is_snapshot).then_some("an Iceberg table")
    }
}

/// As [`versioned_table`], also for one of such a table's partitions, or its folder `data`.
pub(crate) fn versioned_table_around(folder: &Path) -> Option<&'static str> {
    let folder = Path::new(".").join(folder).canonicalize().ok()?;
    let root = folder.ancestors().find(|folder| key_and_value(folder).is_none())?;
    versioned_table(root).or_else(|| versioned_table(root.parent().filter(|_| root.ends_with("data"))?))
}

/// What is wrong with reading the files of a [`versioned_table`], and what to do.
pub(crate) const VERSIONED_ADVICE: &str = "whose files may still hold deleted and overwritten rows; \
    save its current rows as a Parquet file in another folder, and give that file";

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::input::expand;

    fn columns(file: &str, named: &[&str]) -> String {
        let named: Vec<_> = named.iter().map(PathBuf::from).collect();
        let columns = folder_columns(Path::new(file), &named, &ReadOptions::default());
        columns.iter().map(|column| format!("{}:{}", column.name, column.value)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn only_folders_below_a_named_one_or_that_differ_are_columns() {
        assert_eq!(columns("run=1/t/a=1/_b=2/p", &["run=1/t"]), "a:1 _b:2");
        assert_eq!(columns("./a=1/p", &["."]), "a:1");
        assert_eq!(columns("t/a=1/b=2/p", &["t/a=1/"]), "b:2");
        assert_eq!(columns("t/a=1/p", &["t/a=1/p", "t/a=1/q"]), "");
        assert_eq!(columns("run=1/t/a=1/p", &["run=1/t/a=1/p", "run=1/t/a=10/p"]), "a:1");
        assert_eq!(columns("t/a=2/p", &["t/a=1", "t/a=2"]), "a:2");
    }

    #[test]
    fn values_are_decoded() {
        assert_eq!(columns("t/a%20b=x%2Fy%C3%A9=/c=5%/d=%FF/p", &["t"]), "a b:x/yé= c:5% d:%FF");
        assert_eq!(columns("t/a=__HIVE_DEFAULT_PARTITION__/p", &["t"]), "a:");
    }

    #[test]
    fn tables_with_a_log_are_refused_from_above_and_from_inside() {
        for (marker, kind) in
            [("_delta_log/0.json", "Delta"), (".hoodie/x", "Hudi"), ("metadata/v1.metadata.json", "Iceberg")]
        {
            let top = tempfile::tempdir().unwrap();
            for file in [&format!("t/{marker}"), "t/data/day=1/p", "t/day=1/p", "t/export/_day=1/p", "t/export/_x"] {
                let path = top.path().join(file);
                fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, "")).unwrap();
            }
            for named in ["", "t", "t/day=1", "t/data", "t/data/day=1"] {
                assert!(expand(&[top.path().join(named)]).unwrap_err().to_string().contains(kind), "{named}");
            }
            assert_eq!(expand(&[top.path().join("t/export")]).unwrap(), [top.path().join("t/export/_day=1/p")]);
        }
    }
}
