use super::times;
use super::values::{ColumnKind, Value};
use crate::graph::Weight;

#[test]
fn dates_follow_the_calendar() {
    let mut days = -719_162;
    for year in 1..=2500 {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        for (month, length) in (1..).zip([31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) {
            assert_eq!(times::date(days), format!("{year:04}-{month:02}-01"));
            days += length;
            assert_eq!(times::date(days - 1), format!("{year:04}-{month:02}-{length}"));
        }
    }
    assert_eq!(times::timestamp(-1, 1000), "1969-12-31 23:59:59.999");
    assert_eq!(times::timestamp(10, 1), "1970-01-01 00:00:10");
}

#[test]
fn a_decimal_of_any_width_is_the_number_that_its_text_is() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let digits: String =
            (0..random.usize(1..76)).map(|at| random.char(if at == 0 { '1' } else { '0' }..='9')).collect();
        let (sign, scale) = (if random.bool() { -1 } else { 1 }, random.i32(0..60));
        let mut bytes = [0u8; 32];
        for digit in digits.bytes() {
            let mut carry = sign * i32::from(digit - b'0');
            for byte in bytes.iter_mut().rev() {
                carry += 10 * i32::from(*byte);
                (*byte, carry) = (carry as u8, carry >> 8);
            }
        }
        let (value, text) = (Value::Bytes(&bytes), format!("{}{digits}", if sign < 0 { "-" } else { "" }));
        let weight = value.weight(ColumnKind::Decimal(scale)).unwrap().map(Weight::to_f64);
        assert_eq!(weight, format!("{text}e-{scale}").parse().ok());
        assert_eq!(value.cell(ColumnKind::Decimal(0)).unwrap().to_text(), text);
    }
}
