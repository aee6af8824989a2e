//! "List of snapshots".

use super::conventions::Fields;
use super::trace::branch;
use super::{Result, must};

/// Where a snapshot begins, and what it is called.
#[derive(Default)]
pub struct Record {
    pub number: u64,
    /// `table` and `entry`.
    pub start: (u64, u64),
    pub time: Option<i64>,
    pub label: String,
}

/// Reads a list that comes after so many `tables` of its archive.
pub fn list(payload: &[u8], tables: u64) -> Result<Vec<Record>> {
    let mut fields = Fields::new(payload, "a list is one or more whole records");
    let (mut records, mut previous_time) = (Vec::<Record>::new(), 0);
    while records.is_empty() || !fields.rest.is_empty() {
        let number = fields.varint()?;
        let start = (fields.varint()?, fields.varint()?);
        let has_time = fields.varint()?;
        must((1..=1 << 48).contains(&number), "number is 1 to 2^48")?;
        must(start.1 <= 1 << 22, "entry is at most 2^22")?;
        must(has_time <= 1, "has_time is 0 or 1")?;
        let has_time = branch("a snapshot has a time", has_time == 1);
        let time = has_time.then(|| fields.delta(&mut previous_time)).transpose()?;
        let label = String::from_utf8(fields.string()?);
        must(label.is_ok(), "a label is UTF-8")?;
        let label = label.unwrap();
        must(label.len() <= 1024, "a label is at most 1,024 bytes")?;

        if let Some(before) = records.last() {
            must(number > before.number, "number is above that of the record before")?;
            must(start >= before.start, "a snapshot begins no earlier than the one before")?;
        } else {
            must(start == (0, 0), "the first snapshot begins with its archive")?;
        }
        must(start <= (tables, 0), "a snapshot begins within the tables before its list")?;
        records.push(Record { number, start, time, label });
    }
    Ok(records)
}
