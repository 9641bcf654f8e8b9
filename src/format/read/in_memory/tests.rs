use crate::format::write::Output;
use crate::format::{IdType, Input, ReadOptions};
use crate::graph::Vertex;
use crate::settings::Options;

/// The forest as `source target weight`, with names in single quotes, and then the number of vertices.
fn forest(input: Input<'_>, ids: IdType, condition: Option<&str>) -> Result<String, String> {
    let conditions = condition.iter().map(|text| text.parse().unwrap()).collect();
    let shown = |id: Vertex<'_>| if let Vertex::Name(name) = id { format!("'{name}'") } else { id.to_string() };
    let mut text = String::new();
    let output = Output::visit(|edge| {
        text += &format!("{} {} {}|", shown(edge.source), shown(edge.target), edge.weight);
        Ok(())
    });
    let input = input.with_options(ReadOptions { ids, conditions, ..ReadOptions::default() });
    let report = crate::solve(input, output, &Options::default()).map_err(|error| error.to_string())?;
    Ok(format!("{text}{}", report.vertices))
}

#[test]
fn an_iterators_text_is_a_name_unless_integers_are_asked_for() {
    let edges = [("10", "9", 1), ("9.0", "1e+02", 2)];
    assert_eq!(forest(Input::slice(&edges), IdType::Auto, None).unwrap(), "'10' '9' 1|'1e+02' '9.0' 2|4");
    assert_eq!(forest(Input::slice(&edges), IdType::Integer, None).unwrap(), "9 10 1|9 100 2|3");
    let message = forest(Input::slice(&[("1", "2", 1), ("2", "x", 1)]), IdType::Integer, None).unwrap_err();
    assert!(message.starts_with("edge 2: the vertex \"x\""), "{message}");
}

#[test]
fn a_condition_never_tests_weights_that_were_skipped() {
    let options = ReadOptions { unweighted: true, conditions: vec!["weight>2".parse().unwrap()], ..Default::default() };
    let input = Input::slice(&[(1u32, 2, 5)]).with_options(options);
    let message = crate::solve(input, Output::visit(|_| Ok(())), &Options::default()).unwrap_err().to_string();
    assert!(message.contains("--where cannot test them"), "{message}");
}

#[test]
fn an_iterators_numbers_are_filtered_and_named() {
    let edges = [(10u32, 9, 1), (9, 3, 5), (3, 4, 2)];
    assert_eq!(forest(Input::slice(&edges), IdType::Name, Some("weight<5")).unwrap(), "'10' '9' 1|'3' '4' 2|4");
    assert_eq!(forest(Input::slice(&edges), IdType::Auto, Some("source=9")).unwrap(), "3 9 5|4");
}
