use super::budget::HUGE_PAGE;
use super::*;
use crate::error::{ErrorKind, Result};

fn limited(direct: bool, max_scratch: Option<u64>) -> Storage {
    Storage::new(
        Limits { memory: 1 << 20, threads: 3, scratch: std::env::temp_dir(), max_scratch, direct },
        Monitor::default(),
    )
}

/// Twelve bytes, so that blocks do not hold a whole number of them.
fn record(i: u64) -> [u32; 3] {
    [i as u32, !i as u32, 7]
}

fn write(storage: &Storage, positions: std::ops::Range<u64>) -> Result<Tape<[u32; 3]>> {
    let writer = TapeWriter::new(storage, 8 << 10)?;
    positions.map(record).collect::<Vec<_>>().chunks(100).try_for_each(|records| writer.append(records))?;
    writer.finish()
}

#[test]
fn joined_tapes_read_back_in_order_and_by_position() {
    for direct in [false, true] {
        let (storage, mut tape) = (limited(direct, None), Tape::default());
        for ends in [0, 0, 1, 341, 682, 683, 30_000].windows(2) {
            tape.append(write(&storage, ends[0]..ends[1]).unwrap());
        }
        let mut counts = [0; 3];
        let check = |count: &mut usize, piece: &mut [[u32; 3]]| {
            let position = u64::from(piece[0][0]);
            assert!((5..29_000).contains(&position));
            assert!(piece.iter().copied().eq((position..).map(record).take(piece.len())));
            *count += piece.len();
            Ok(())
        };
        Scanner::new(&storage, tape.least_buffer(), 64 << 10)
            .unwrap()
            .scan_some(&tape, 5..29_000, After::Keep, &mut counts, check)
            .unwrap();
        assert_eq!(counts.iter().sum::<usize>(), 28_995);

        let mut backwards = Vec::new();
        let mut scanner = Scanner::new(&storage, tape.least_buffer(), 0).unwrap();
        scanner.scan_backwards(&tape, |piece| backwards.extend(piece.iter().rev().copied())).unwrap();
        assert!(backwards.into_iter().eq((0..30_000).rev().map(record)));
        drop(scanner);

        let mut reader = TapeReader::new(&storage, tape, 32 << 10).unwrap();
        assert!(std::iter::from_fn(|| reader.next().unwrap()).eq((0..30_000).map(record)));
        drop(reader);
        assert_eq!(storage.budget.free(), storage.budget.total());
    }
}

#[test]
fn bytes_are_counted_and_space_is_used_again() {
    let storage = limited(false, None);
    for _ in 0..5 {
        TapeReader::new(&storage, write(&storage, 0..10_000).unwrap(), 0).unwrap().for_each(|_| Ok(())).unwrap();
    }
    let io = storage.meter.counts();
    assert!(
        (600_000..606_000).contains(&io.scratch_written_bytes) && io.scratch_read_bytes == io.scratch_written_bytes
    );
    assert!((120_000..150_000).contains(&io.peak_scratch_bytes), "{io:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn spare_space_of_other_sizes_does_not_pile_up() {
    let storage = limited(false, None);
    for pages in [256, 512, 1024, 2048] {
        storage.scratch.allocate(pages * ALIGN as u64).unwrap().write(0, &vec![1; 256 * ALIGN]).unwrap();
    }
    let io = storage.meter.counts();
    assert_eq!((io.scratch_written_bytes, io.peak_scratch_bytes), (1024 * ALIGN as u64, 256 * ALIGN as u64));
}

#[test]
fn the_quota_stops_a_write() {
    let storage = limited(false, Some(100_000));
    let error = write(&storage, 0..10_000).unwrap_err();
    assert!(error.kind() == ErrorKind::Io && error.to_string().contains("--max-scratch"), "{error}");
    assert!(storage.meter.counts().peak_scratch_bytes <= 100_000);
    assert_eq!(storage.budget.free(), storage.budget.total());
}

#[test]
fn blocks_are_apart_and_are_charged_until_the_last_is_dropped() {
    let budget = Budget::new(2 * HUGE_PAGE);
    for (most, charged) in [(0, 3 << 19), (HUGE_PAGE, HUGE_PAGE)] {
        let mut blocks = budget.blocks(3, 1 << 19, most, "a test").unwrap();
        blocks.iter_mut().zip(1..).for_each(|(block, byte)| block.fill(byte));
        assert!(blocks.iter().zip(1..).all(|(block, byte)| **block == [byte; 1 << 19]));
        blocks.truncate(1);
        assert_eq!(budget.total() - budget.free(), charged);
    }
    assert_eq!(budget.free(), budget.total());
}

#[test]
fn the_budget_refuses_what_it_does_not_have() {
    let budget = Budget::new(1000);
    let held = budget.buffer::<u64>(100, "a table").unwrap();
    assert_eq!(budget.buffer::<u8>(201, "another").unwrap_err().kind(), ErrorKind::Memory);
    drop(held);
    assert!(budget.buffer::<u8>(1000, "all of it").unwrap().iter().all(|&byte| byte == 0));
}

#[test]
fn a_scan_reports_its_earliest_error() {
    let storage = limited(false, None);
    let tape = write(&storage, 0..30_000).unwrap();
    let fail_late =
        |(): &mut (), piece: &mut [[u32; 3]]| match piece.iter().map(|record| record[0]).find(|&at| at >= 9000) {
            Some(at) => Err(crate::Error::usage(at)),
            None => Ok(()),
        };
    let mut scanner = Scanner::new(&storage, tape.least_buffer(), 64 << 10).unwrap();
    assert_eq!(scanner.scan(&tape, After::Keep, &mut [(); 3], fail_late).unwrap_err().to_string(), "9000");
}

#[test]
fn a_scan_in_order_keeps_the_order_and_ends_at_a_failure() {
    let storage = limited(false, None);
    for fails_at in [9000, u64::MAX] {
        let (tape, mut next) = (write(&storage, 0..30_000).unwrap(), 5);
        let mut scanner = Scanner::new(&storage, tape.least_buffer(), 32 << 10).unwrap();
        let prepare = |piece: &mut [[u32; 3]]| piece.iter_mut().for_each(|record| record[2] = 0);
        let outcome = scanner.scan_some_in_order(&tape, 5..30_000, prepare, |piece| {
            assert!(
                next < fails_at
                    && piece
                        .iter()
                        .map(|record| [record[0], record[2]])
                        .eq((next as u32..).map(|i| [i, 0]).take(piece.len()))
            );
            next += piece.len() as u64;
            if next < fails_at { Ok(()) } else { Err(crate::Error::usage("enough")) }
        });
        assert_eq!(outcome.ok(), Some(30_000).filter(|&end| end < fails_at));
    }
}

/// Where direct I/O needs more than 4 KiB, the system answers as it does here to a transfer that is not aligned at all.
#[test]
fn inputs_and_scratch_data_outlive_a_refused_alignment() {
    let (storage, file) = (limited(true, None), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, "0123456789").unwrap();
    let mut bytes = [0; 3];
    InputFile::open(&storage, file.path()).unwrap().read_at(1, &mut bytes).unwrap();
    assert_eq!(&bytes, b"123");

    let extent = storage.scratch.allocate(ALIGN as u64).unwrap();
    extent.write(1, b"abcd").unwrap();
    extent.read(2, &mut bytes).unwrap();
    assert_eq!(&bytes, b"bcd");
}
