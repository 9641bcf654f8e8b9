//! Tables are given here as text, in which `|` ends a line.

use super::TypedSample;
use crate::format::folder::FolderColumn;
use crate::format::options::{Column, IdType, ReadOptions};
use crate::format::read::tests::{assert_read, assert_refused, defaults, read_files, read_text};
use crate::{Cut, Hierarchy, Input, Options, Output};

fn ends(source: &str, target: &str) -> ReadOptions {
    ReadOptions { source: source.parse().ok(), target: target.parse().ok(), ..defaults() }
}

fn conditions(conditions: &[&str]) -> ReadOptions {
    ReadOptions { conditions: conditions.iter().map(|text| text.parse().unwrap()).collect(), ..defaults() }
}

fn ids(ids: IdType) -> ReadOptions {
    ReadOptions { ids, ..defaults() }
}

#[test]
fn two_pairs_of_ends_are_listed() {
    for (header, words) in [
        ("Ref_file,Query_file,Ref_name,Query_name", ["Ref_file", "Ref_name"]),
        ("source_name,target_name,source_id,target_id", ["source_name", "source_id"]),
        ("from_port,to_port,from_land,to_land", ["from_port", "from_land"]),
        ("FID1,IID1,FID2,IID2", ["FID1", "IID1"]),
        ("source_dataset_l,source_dataset_r,unique_id_l,unique_id_r", ["source_dataset_l", "unique_id_l"]),
        ("gene1,gene2,protein1,protein2", ["gene1", "protein1"]),
    ] {
        assert_refused(
            read_text(&format!("{header},weight|a,b,c,d,1|b,a,d,c,2|"), &defaults()),
            &[words[0], words[1], "--source"],
        );
    }
    let one_pair = "match_weight,match_probability,unique_id_l,unique_id_r|2.5,0.9,1,2|";
    assert_refused(read_text(one_pair, &defaults()), &["unique_id_l", "--source"]);
}

#[test]
fn attributes_of_the_ends_are_no_rival_pair() {
    assert_read(
        &defaults(),
        &[
            ("source,target,source_name,target_name,weight|a,b,x,y,1|", "'a' 'b' 1"),
            ("source_id,target_id,source_name,target_name,weight|1,2,x,y,1|", "1 2 1"),
            ("gene1,gene2,chr1,chr2,weight|a,b,1,2,3|", "'a' 'b' 3"),
            ("from_city,to_city,from_lat,to_lat,weight|a,b,1.5,2.5,3|", "'a' 'b' 3"),
        ],
    );
}

#[test]
fn an_id_may_have_several_columns() {
    let table = "db_l,id_l,db_r,id_r,weight|crm,1,shop,1e+05,2|a:b,c,a,b:c,3|a\\,:,a,\\:,4|";
    let edges = r"'crm:1' 'shop:100000' 2|'a\:b:c' 'a:b\:c' 3|'a\\:\:' 'a:\\\:' 4";
    assert_read(&ends("db_l,id_l", "db_r, id_r"), &[(table, edges)]);
    assert_read(&ends("1,2", "3,4"), &[(table, edges), ("x,1,y,2,7|", "'x:1' 'y:2' 7")]);
    let several = |parts: [usize; 2]| Some(Column::Several(parts.map(Column::Number).into()));
    let sharing = ReadOptions { source: several([1, 2]), target: several([1, 3]), ..defaults() };
    assert_read(&sharing, &[("chrom,start1,start2,weight|X,5,9,1|", "'X:5' 'X:9' 1")]);
    assert_read(&ends("a,b", "c,d"), &[("a,b,c,d,\"a,b\",\"c,d\",weight|1,2,3,4,x,y,5|", "'x' 'y' 5")]);
    let whole = ReadOptions { ids: IdType::Integer, ..ends("1,2", "3,4") };
    assert_read(&whole, &[("x,1.0,y,2,7|", "'x:1' 'y:2' 7")]);
    assert!(read_text("x,1.0,y,2,7|", &ends("1,2", "3,4")).unwrap().warnings[0].contains("--ids integer"));
    assert_refused(read_text(table, &ends("db_l,id_l", "id_r")), &["same number"]);
    assert_refused(read_text("a,b,c,d|x,,y,2|", &ends("a,b", "c,d")), &["line 2", "no vertex in \"b\""]);
    assert_refused(read_text(table, &ends("db_l,idl", "db_r,id_r")), &["idl", "\"id_l\""]);
}

#[test]
fn conditions_compare_numbers_as_numbers() {
    let table = "source,target,weight,cover,kind|1,2,5,9,x|2,3,,10.0,y|3,4,7,100,|4,5,8,NA,TRUE|";
    for (given, edges) in [
        (&["cover>=10", "kind!=y"][..], "3 4 7"),
        (&["cover < 10"], "1 2 5"),
        (&["cover=9.0"], "1 2 5"),
        (&["cover!=1e1"], "1 2 5|3 4 7|4 5 8"),
        (&["COVER>'8'", "5<=x"], "1 2 5|4 5 8"),
        (&["kind==true"], "4 5 8"),
        (&["kind="], "3 4 7"),
        (&["weight<=7", "source>1"], "3 4 7"),
    ] {
        let found = read_text(table, &conditions(given)).unwrap();
        assert_eq!((found.text.as_str(), found.reading.filtered), (edges, 4 - found.reading.edges), "{given:?}");
        assert_eq!(found.lone.len() as u64, 2 * found.reading.filtered);
    }
    assert_read(&conditions(&["w>0.7"]), &[("u;v;w|1;2;0,75|2;3;0,5|", "1 2 0.75")]);
    assert_read(
        &conditions(&["n>9007199254740992"]),
        &[("u,v,w,n|1,2,1,9007199254740993|2,3,1,9007199254740992|", "1 2 1")],
    );
    assert_refused(read_text(table, &conditions(&["covr>1"])), &["covr", "\"cover\", \"kind\""]);
    assert_refused(read_text(table, &conditions(&["kind>1"])), &["line 2", "\"x\""]);
    assert_refused(read_text(table, &conditions(&["cover>0,5"])), &["line 2", "0.5"]);
    assert!(read_text(table, &conditions(&["kind=z"])).unwrap().warnings[0].contains("no row passes"));
    for text in ["cover", ">1", "cover=>1", "cover>", "cover!1", "a>1 and b<2", ""] {
        assert!(text.parse::<crate::Condition>().is_err(), "{text}");
    }
}

#[test]
fn a_format_without_columns_has_a_source_a_target_and_a_weight() {
    let dimacs = "p sp 4 3|a 1 2 5|a 2 3 9|a 3 4 1|";
    let found = read_text(dimacs, &conditions(&["weight<9", "target!=4"])).unwrap();
    assert_eq!((found.text.as_str(), found.reading.filtered), ("1 2 5", 2));
    assert!(read_text(dimacs, &conditions(&["cost<9"])).unwrap_err().to_string().contains("source, target and weight"));
    assert_eq!(read_text(dimacs, &ids(IdType::Name)).unwrap().text, "'1' '2' 5|'2' '3' 9|'3' '4' 1");
}

#[test]
fn ids_are_read_as_the_option_says() {
    let savetxt = "1.000000000000000000e+00 2.000000000000000000e+01 5.0e-01|";
    assert_read(
        &defaults(),
        &[
            ("1e+05 100000 1|-2E+3 50e-1 2|", "100000 100000 1|-2000 5 2"),
            (savetxt, "1 20 0.5"),
            ("1e+05 x 1|", "'1e+05' 'x' 1"),
            ("1e5 2 1|", "'1e5' '2' 1"),
            ("1.5e+00 1e+17 1|", "'1.5e+00' '1e+17' 1"),
            ("1.00000000000000001e+00 2 1|", "'1.00000000000000001e+00' '2' 1"),
        ],
    );
    assert_read(
        &ids(IdType::Integer),
        &[("2.0 010 1|1e5 +7 2|18446744073709551615 0.0 3|", "2 10 1|100000 7 2|18446744073709551615 0 3")],
    );
    assert_read(&ids(IdType::Name), &[("1e+05 100000 1|10 9 2|", "'1e+05' '100000' 1|'10' '9' 2")]);
    for id in ["x", "2.5", "9007199254740993.0"] {
        assert_refused(read_text(&format!("1 2 1|{id} 2 1|"), &ids(IdType::Integer)), &["line 2", id]);
    }
    assert!(read_text("2.0 3.0 1|", &defaults()).unwrap().warnings[0].contains("--ids integer"));
}

#[test]
fn a_name_after_an_exponent_asks_for_names() {
    let text = format!("1e+05 2 1|{}x 2 1|", "1 2 1|".repeat(200));
    assert_refused(read_text(&text, &defaults()), &["line 1", "1e+05", "--ids name"]);
    assert_eq!(read_text(&text, &ids(IdType::Name)).unwrap().edges[0].0, "1e+05");
    assert_refused(read_files(&[b"a b 1\n", b"1e+05 2 1\n"], &defaults()), &["part001", "--ids name"]);
}

#[test]
fn rows_with_neither_end_are_counted_and_one_missing_end_is_an_error() {
    for nodes in [2, 300] {
        let text = format!("_id,age,_start,_end,_type,km|{},,0,1,ROAD,4|,,1,2,ROAD,3|", "7,30,,,,|".repeat(nodes));
        let found = read_text(&text, &defaults()).unwrap();
        assert_eq!(found.text, "0 1 4|1 2 3");
        assert!(found.warnings[0].contains(&format!("line 2: skipped {nodes} rows")), "{:?}", found.warnings);
    }
    for text in ["source,target,weight|a,b,1|c,,2|", "source,target,weight|\"a\",\"b\",1|\"c\",\"\",2|"] {
        assert_refused(read_text(text, &defaults()), &["line 3", "\"c\"", "--where '2!='"]);
        assert_read(&conditions(&["2!="]), &[(text, "'a' 'b' 1")]);
    }
}

#[test]
fn a_year_before_the_ends_is_asked_about_at_any_width() {
    assert_refused(read_text("year,x,y|2020,1,2|2021,2,3|", &defaults()), &["--source"]);
}

/// The description of the columns that are chosen in `table`, in a folder named `folder`.
fn chosen(table: &str, folder: &str, options: &ReadOptions) -> Result<String, String> {
    let mut rows = table.split('|').map(|row| row.split(',').map(String::from).collect());
    let sample = TypedSample { names: rows.next().unwrap(), rows: rows.collect() };
    let folder = folder.split_once('=').map(|(name, value)| FolderColumn { name: name.into(), value: value.into() });
    sample.select(folder.as_slice(), options).map(|selection| selection.describe())
}

#[test]
fn a_folder_s_column_is_used_if_it_is_named_and_never_overlooked() {
    let choose = |table, folder| chosen(table, folder, &defaults());
    assert!(choose("source,target|1,2", "weight=7").unwrap().ends_with("weight \"weight\""));
    assert!(choose("target,weight|1,2", "source=7").unwrap().starts_with("source \"source\", target \"target\""));
    assert!(choose("source,target|1,2", "_day=1").unwrap().ends_with("every edge weighs 1"));
    assert!(choose("x,y,km|1,2,5|2,3,1", "region=7").unwrap().ends_with("weight \"km\""));
    assert!(choose("source,target|1,2", "amount=7").unwrap_err().contains("--weight"));
    assert!(choose("seller,amount|20,7|30,9", "buyer=10").unwrap_err().contains("--source"));
    assert!(chosen("seller,amount|20,7", "buyer=10", &ends("buyer", "seller")).unwrap().ends_with("weight \"amount\""));
}

#[test]
fn an_index_without_a_name_is_never_chosen() {
    for index in ["__index_level_0__", "__null_dask_index__"] {
        let table = format!("x,y,{index}|1,2,0|2,3,1");
        for options in [defaults(), ends("x", "y")] {
            assert!(chosen(&table, "", &options).unwrap().ends_with("every edge weighs 1"));
        }
    }
}

/// The warnings of a run on the `table` with `options`.
fn warnings(table: &str, options: Options, run: fn(Input<'_>, &Options)) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, table.replace('|', "\n")).unwrap();
    run(Input::files([file.path()]), &options);
    options.monitor.take_warnings()
}

#[test]
fn the_wrong_direction_is_warned_of() {
    let solve: fn(Input<'_>, &Options) =
        |input, options| _ = crate::solve(input, Output::visit(|_| Ok(())), options).unwrap();
    let cluster: fn(Input<'_>, &Options) = |input, options| {
        _ = Hierarchy::read(input, options).unwrap().clusters(&[Cut::Components], |_, _| Ok(())).unwrap()
    };
    for (table, run, expected) in [
        ("source,target,match_probability|a,b,0.9|", solve, [1, 0, 0]),
        ("source,target,ANI|a,b,99|", solve, [1, 0, 0]),
        ("a b {'similarity': 0.5}|", solve, [1, 0, 0]),
        ("source,target,cosineDistance|a,b,0.1|", solve, [0, 0, 1]),
        ("source,target,weight|a,b,0.9|b,c,0.2|", solve, [0, 0, 0]),
        ("source,target,weight|a,b,0.9|b,c,0.2|", cluster, [1, 0, 0]),
        ("source,target,weight|a,b,0.2|b,c,0.9|", cluster, [0, 0, 1]),
        ("source,target,weight|a,b,0.2|b,c,0.9|c,d,0.5|", cluster, [0, 0, 0]),
    ] {
        let found = [(false, false), (true, false), (false, true)]
            .map(|(minimum, maximum)| warnings(table, Options { minimum, maximum, ..Options::default() }, run));
        assert_eq!(found.each_ref().map(Vec::len), expected, "{table}: {found:?}");
        assert!(found.iter().flatten().all(|warning| warning.contains("--maximum")));
    }
}

#[test]
fn text_files_with_the_same_columns_must_choose_alike() {
    use crate::format::read::tests::{assert_refused, defaults, read_files};
    let column = |name: &str| Some(name.parse().unwrap());
    let by_p = ReadOptions { weight: column("p"), skip_nan: true, ..defaults() };
    for parts in [
        ["x,y,p,q\na,b,5,\n", "x,y,p,q\nb,c,,7\n"],
        [r#"{"from":"a","to":"b","p":5,"q":null}"#, r#"{"from":"b","to":"c","p":null,"q":7}"#],
    ] {
        let parts = parts.map(str::as_bytes);
        assert_refused(
            read_files(&parts, &defaults()),
            &["part001", "weight \"q\"", "part000", "weight \"p\"", "--weight"],
        );
        assert_eq!(read_files(&parts, &by_p).unwrap().text, "'a' 'b' 5");
    }
    // Only the first part shows that the first column counts the rows.
    let indexed: [&[u8]; 2] = [b"0,a,b,5\n1,b,c,6\n", b"2,c,d,7\n3,d,e,8\n"];
    assert_refused(read_files(&indexed, &defaults()), &["source column 1", "source column 2", "--source"]);
    let by_number = ReadOptions { source: column("2"), target: column("3"), ..defaults() };
    assert_eq!(read_files(&indexed, &by_number).unwrap().edges.len(), 4);
    let unlike: [&[u8]; 3] = [b"x,y,p\na,b,5\n", b"x,y,p\n", b"x,y,q\nb,c,7\n"];
    assert_eq!(read_files(&unlike, &defaults()).unwrap().text, "'a' 'b' 5|'b' 'c' 7");
}
