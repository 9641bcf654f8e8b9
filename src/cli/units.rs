//! Sizes, counts and times, as users type and read them.

use std::time::Duration;

/// Bytes, from text such as `64M`, `1.5G` or `2GiB`. Every unit is a power of 1024.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let bare = text.strip_suffix('b').unwrap_or(&text);
    let bare = bare.strip_suffix('i').filter(|rest| rest.ends_with(char::is_alphabetic)).unwrap_or(bare);
    scaled(bare, 1024).map(|bytes| bytes.value).ok_or("give a size such as 64M, 1.5G or 2GiB, below 2^64 bytes")
}

/// A whole number, from text such as `5000`, `1.5M`, `1e9` or `2^20`. Every unit is a power of 1000.
pub(super) fn count(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_lowercase().replace('_', "");
    let number = if let Some((base, exponent)) = text.split_once('^') {
        base.parse::<u64>().ok().zip(exponent.parse().ok()).and_then(|(base, exponent)| base.checked_pow(exponent))
    } else {
        let product = match text.split_once('e') {
            Some((digits, exponent)) => {
                exponent.parse().ok().and_then(|power| times(digits, 10u64.checked_pow(power)?))
            }
            None => scaled(&text, 1000),
        };
        product.and_then(|product| product.is_exact.then_some(product.value))
    };
    number.ok_or("give a whole number such as 5000, 1.5M, 1e9 or 2^20, below 2^64")
}

/// A product, rounded down to a whole number.
struct Product {
    value: u64,
    is_exact: bool,
}

/// Parses a decimal with an optional unit from `k` to `p`. Each unit is a further power of `base`.
fn scaled(text: &str, base: u64) -> Option<Product> {
    let with_unit = (1..).zip("kmgtp".chars()).find_map(|(power, unit)| Some((text.strip_suffix(unit)?, power)));
    let (digits, power) = with_unit.unwrap_or((text, 0));
    times(digits.trim_end(), base.pow(power))
}

/// Multiplies a decimal by `unit` in integers, so that no digit is lost.
fn times(decimal: &str, unit: u64) -> Option<Product> {
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    let product = format!("{whole}{fraction}").parse::<u128>().ok()?.checked_mul(unit.into())?;
    let divisor = 10u128.checked_pow(fraction.len().try_into().ok()?)?;
    Some(Product { value: (product / divisor).try_into().ok()?, is_exact: product % divisor == 0 })
}

/// A count with its noun, such as `1 edge` or `12,345 edges`.
pub(super) fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{} {}", indicatif::HumanCount(count), if count == 1 { one } else { many })
}

/// A count in short form, such as `20.6M`.
pub(super) fn rounded(count: u64) -> String {
    match count.max(1).ilog10() / 3 {
        0 => count.to_string(),
        power => {
            let unit = ['k', 'M', 'G', 'T', 'P', 'E'][power as usize - 1];
            format!("{:.1}{unit}", count as f64 / 1000u64.pow(power) as f64)
        }
    }
}

pub(super) fn time(time: Duration) -> String {
    match time.as_secs() {
        0..10 => format!("{:.2} s", time.as_secs_f64()),
        seconds @ 10..120 => format!("{seconds} s"),
        seconds @ 120..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds % 3600 / 60),
    }
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("give a number of seconds, such as 600 or 0.5")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_binary() {
        for (text, bytes) in [("64M", 64 << 20), ("1.5G", 3 << 29), ("2GiB", 2 << 30), ("16 mb", 16 << 20), ("4", 4)] {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        for text in ["", "M", ".", "-1G", "1,5G", "12X", "1.2.3M", "5iB", "99999999P", "inf", "é"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn counts_are_decimal_and_exact() {
        for (text, number) in [("1.5M", 1_500_000), ("2.5e3", 2500), ("2^33", 1 << 33), ("1_000", 1000)] {
            assert_eq!(count(text), Ok(number), "{text}");
        }
        assert_eq!(count("18446744073709551615"), Ok(u64::MAX));
        for text in ["", "1.5", "2^64", "1e20", "-3", "e", "ten"] {
            assert!(count(text).is_err(), "{text}");
        }
    }
}
