//! Raw records that are read in place.

use super::*;

/// The lines as raw records, in files of `each` records.
fn raw_files(folder: &tempfile::TempDir, lines: &[Line], layout: &str, each: usize) -> Vec<PathBuf> {
    let field = |(kind, text): (&str, &String)| match kind {
        "f32" => text.parse::<f32>().unwrap().to_le_bytes().to_vec(),
        "f64" => text.parse::<f64>().unwrap().to_le_bytes().to_vec(),
        _ => text.parse::<i128>().unwrap().to_le_bytes()[..if kind.ends_with("32") { 4 } else { 8 }].to_vec(),
    };
    let file = |(i, lines): (usize, &[Line])| {
        let path = folder.path().join(format!("{i}.bin"));
        let bytes: Vec<u8> = lines.iter().flat_map(|line| layout.split(',').zip(line).flat_map(field)).collect();
        std::fs::write(&path, bytes).unwrap();
        path
    };
    lines.chunks(each).enumerate().map(file).collect()
}

fn raw(paths: &[PathBuf], layout: &str, vertex_count: Option<u64>) -> Input<'static> {
    Input::files(paths).with_options(ReadOptions { record: layout.parse().ok(), vertex_count, ..Default::default() })
}

#[test]
fn raw_records_of_every_layout_are_read_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let layouts = [
        "u32,u32,u32",
        "u32,u32,i32",
        "u32,u32,f32",
        "u32,u32",
        "u32,u64",
        "u64,u32,i64",
        "u64,u64,f64",
        "u32,u32,u64",
    ];
    for (layout, seed) in layouts.into_iter().zip(0..) {
        let lines = lines(seed, 3000, |i, r| {
            let weight = match layout.split(',').nth(2).map(|field| &field[..1]) {
                None => "1".to_owned(),
                Some("u") => r.u32(..).to_string(),
                Some("i") => r.i32(..).to_string(),
                _ => format!("{}.5", r.i8(..)),
            };
            [(i % 500).to_string(), r.u32(..500).to_string(), weight]
        });
        let paths = raw_files(&folder, &lines, layout, if seed == 0 { 40 } else { 1777 });
        for (maximum, least_width) in [(false, Width::Narrow), (true, Width::Narrow), (true, Width::Wide)] {
            let settings = Settings { maximum, least_width, strategy: Strategy::Auto };
            let outcome =
                check_input(raw(&paths, layout, Some(500)), &lines, &Storage::for_tests(128 << 10, 2), settings);
            assert!(outcome.phases.is_empty() && outcome.written == 0);
            assert!(seed > 4 || outcome.stats.width == least_width);
        }
    }
}

#[test]
fn a_bad_raw_record_is_named() {
    let (folder, layout) = (tempfile::tempdir().unwrap(), "u32,u32,f32");
    for (bad, message) in
        [(line("3", "50", "1"), "vertex 50 is not below"), (line("3", "4", "NaN"), "the weight is NaN")]
    {
        let mut lines = graph(13, 50, 3000, |v| v);
        lines[2900] = bad;
        let input = raw(&raw_files(&folder, &lines, layout, 2000), layout, Some(50));
        let error = solve(input, &Storage::for_tests(128 << 10, 2), settings(Strategy::Auto)).unwrap_err();
        assert!(error.to_string().contains(&format!("1.bin, record 901: {message}")), "{error}");
    }
}

#[test]
fn raw_records_without_a_vertex_count_are_scanned_if_dense() {
    let (folder, layout) = (tempfile::tempdir().unwrap(), "u64,u64,u32");
    let mut lines = graph(14, 9000, 20_000, |v| v + 1000);
    for phases in [&["survey"][..], &["survey", "read", "number"]] {
        let input = raw(&raw_files(&folder, &lines, layout, 15_000), layout, None);
        let outcome = check_input(input, &lines, &Storage::for_tests(384 << 10, 2), settings(Strategy::Auto));
        assert_eq!((&outcome.phases[..], outcome.written == 0), (phases, phases.len() == 1));
        lines[0][0] = u64::MAX.to_string();
    }
}

#[test]
fn more_than_four_billion_declared_vertices_take_wide_records() {
    let lines = graph(15, 300, 900, |v| v << 30);
    let options = ReadOptions { vertex_count: Some(1 << 40), ..Default::default() };
    let outcome =
        solve(piped(&lines).with_options(options), &Storage::for_tests(1 << 20, 2), settings(Strategy::Auto)).unwrap();
    assert_eq!((outcome.stats.width, outcome.stats.vertices), (Width::Wide, 1 << 40));
    assert_eq!(outcome.forest, model(&lines, false).1);
}
