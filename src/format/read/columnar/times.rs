//! Dates and times as text, in the form of ISO 8601 that CSV files have.

use crate::format::condition::Condition;

const DAY: i64 = 86_400;

/// The date that is `days` after 1 January 1970, by Howard Hinnant's `civil_from_days`.
pub(super) fn date(days: i64) -> String {
    // Years start on 1 March here, and repeat in eras of 400.
    let days = i128::from(days) + 719_468;
    let (era, day_of_era) = (days.div_euclid(146_097), days.rem_euclid(146_097));
    let year = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
    let day_of_year = day_of_era - (365 * year + year / 4 - year / 100);
    let month = (5 * day_of_year + 2) / 153;
    let day = day_of_year - (153 * month + 2) / 5 + 1;
    format!("{:04}-{:02}-{day:02}", 400 * era + year + i128::from(month >= 10), (month + 2) % 12 + 1)
}

/// The time that is `ticks` after midnight. A fraction of a second has no zeros at its end.
pub(super) fn time(ticks: i64, per_second: i64) -> String {
    let (seconds, fraction) = (ticks.div_euclid(per_second), ticks.rem_euclid(per_second));
    let fraction = format!(".{fraction:0digits$}", digits = per_second.ilog10() as usize);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

pub(super) fn timestamp(ticks: i64, per_second: i64) -> String {
    let per_day = DAY * per_second;
    format!("{} {}", date(ticks.div_euclid(per_day)), time(ticks.rem_euclid(per_day), per_second))
}

/// `timestamp` as one of the `conditions` spells its date, so that comparing the texts compares the times. For example,
/// midnight is left out if the condition has only a day.
pub(super) fn spelled_like(timestamp: &str, conditions: &[Condition]) -> String {
    let values = conditions.iter().map(|condition| condition.value.as_str());
    let dates = values.filter(|value| matches!(value.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _, ..]));
    let Some(model) = dates.max_by_key(|value| value.len()) else { return timestamp.to_owned() };
    let zone = ["+00:00", "+00", "Z"].into_iter().find(|zone| model.ends_with(zone)).unwrap_or_default();
    let mut text = timestamp.trim_end_matches("+00:00").to_owned();
    text += if text.contains('.') { "000000000" } else { ".000000000" };
    let needed = text.trim_end_matches(['0', '.', ':', ' ']).len();
    text.truncate(needed.max(model.len() - zone.len()));
    (if model.contains('T') { text.replace(' ', "T") } else { text })
        + if needed + zone.len() > model.len() { "" } else { zone }
}
