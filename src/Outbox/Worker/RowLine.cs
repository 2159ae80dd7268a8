namespace Phased.Outbox;

/// <summary>The rows of one queue that wait for a runner, and the count of those runners.</summary>
internal sealed class RowLine(int concurrency, int batchSize)
{
    private readonly LinkedList<LeasedRow> _rows = new();
    private readonly List<LeasedRow> _setAside = [];
    private int _runners;
    private volatile int _capacity = concurrency;

    /// <summary>How many runners there may be.</summary>
    public int Capacity => _capacity;

    public bool HasRunners => Volatile.Read(ref _runners) > 0;

    /// <summary>Returns how many runners the caller must start.</summary>
    public int AddLast(IReadOnlyList<LeasedRow> rows)
    {
        lock (_rows)
        {
            foreach (var row in rows)
            {
                _rows.AddLast(row);
            }

            return ReserveRunners(rows.Count);
        }
    }

    /// <inheritdoc cref="AddLast"/>
    public int AddFirst(IReadOnlyList<LeasedRow> rows)
    {
        lock (_rows)
        {
            foreach (var row in rows.Reverse())
            {
                _rows.AddFirst(row);
            }

            return ReserveRunners(rows.Count);
        }
    }

    /// <inheritdoc cref="AddLast"/>
    public int ChangeCapacity(int change)
    {
        lock (_rows)
        {
            _capacity += change;
            return ReserveRunners(_rows.Count);
        }
    }

    /// <summary>Keeps a row that cannot start yet out of the way of the others.</summary>
    public void SetAside(LeasedRow row)
    {
        lock (_rows)
        {
            _setAside.Add(row);
        }
    }

    public IReadOnlyList<LeasedRow> TakeSetAside(Predicate<LeasedRow> mayStart)
    {
        lock (_rows)
        {
            if (_setAside.Count == 0)
            {
                return [];
            }

            var (ready, rest) = (new List<LeasedRow>(), new List<LeasedRow>());
            _setAside.ForEach(row => (mayStart(row) ? ready : rest).Add(row));
            _setAside.Clear();
            _setAside.AddRange(rest);
            return ready;
        }
    }

    public List<LeasedRow> TakeAll()
    {
        lock (_rows)
        {
            List<LeasedRow> all = [.. _setAside, .. _rows];
            _setAside.Clear();
            _rows.Clear();
            return all;
        }
    }

    /// <summary>Gives a runner its next row, or the rows of a batch. If there is none, the runner ends.</summary>
    public List<LeasedRow>? TakeOrRetire()
    {
        lock (_rows)
        {
            if (_rows.Count == 0 || _runners > _capacity)
            {
                _runners--;
                return null;
            }

            List<LeasedRow> taken = [TakeFirst()];
            while (taken.Count < batchSize && taken[0].MayJoinBatch && _rows.First?.Value.MayJoinBatch == true)
            {
                taken.Add(TakeFirst());
            }

            return taken;
        }
    }

    private LeasedRow TakeFirst()
    {
        var first = _rows.First!.Value;
        _rows.RemoveFirst();
        return first;
    }

    private int ReserveRunners(int rows)
    {
        var more = Math.Clamp(_capacity - _runners, 0, rows);
        _runners += more;
        return more;
    }
}
