//! The library leaves its caller's code and constants mapped. This test has a process to itself.

#![cfg(target_os = "linux")]

use std::fs;

use spanwood::{Input, Options, Output};

/// Constants of the caller's, which the library never touches.
static TABLE: [u8; 1 << 20] = [1; 1 << 20];

/// The first line of the mapping that holds [`TABLE`], and its resident KiB.
fn table_mapping() -> (String, u64) {
    let smaps = fs::read_to_string("/proc/self/smaps").unwrap();
    let holds_table = |line: &str| {
        let mut bounds = line.split([' ', '-']).map(|text| usize::from_str_radix(text, 16).ok());
        Some((bounds.next()??..bounds.next()??).contains(&(TABLE.as_ptr() as usize)))
    };
    let mut lines = smaps.lines().skip_while(|line| holds_table(line) != Some(true));
    let first_line = lines.next().unwrap().to_owned();
    let resident = lines.find_map(|line| line.strip_prefix("Rss:")).unwrap();
    (first_line, resident.trim_end_matches("kB").trim().parse().unwrap())
}

#[test]
fn solve_neither_splits_nor_unmaps_the_callers_mappings() {
    assert!(std::hint::black_box(&TABLE).iter().all(|&byte| byte == 1));
    let (mapping, resident) = table_mapping();

    let mut options = Options::default();
    options.memory = Some(16 << 20);
    let edges = (0..1000u64).map(|vertex| (vertex, vertex + 1, 1.0));
    spanwood::solve(Input::edges(edges), Output::visit(|_| Ok(())), &options).unwrap();

    let (mapping_after, resident_after) = table_mapping();
    assert_eq!(mapping_after, mapping);
    assert!(resident_after >= resident, "{resident} KiB were resident, and now {resident_after} are");
}
