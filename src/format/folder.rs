//! What the folders around a file add to its table.

use std::path::{Path, PathBuf};

use super::options::ReadOptions;

/// A column that Hive, Spark or pandas has moved out of a table's files, and into the name of a folder: `year=2024`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FolderColumn {
    pub name: String,
    pub value: String,
}

/// The columns in the folders between `file` and the folder among `named` that it was found in.
pub(crate) fn folder_columns(file: &Path, named: &[PathBuf], options: &ReadOptions) -> Vec<FolderColumn> {
    let named = options.part.as_ref().map_or(named, |part| &part.spec.named);
    let below = named.iter().find_map(|folder| file.parent()?.strip_prefix(folder).ok());
    let pairs = below.into_iter().flatten().filter_map(|folder| folder.to_str()?.split_once('='));
    pairs.map(|(name, value)| FolderColumn { name: name.to_owned(), value: value.to_owned() }).collect()
}
