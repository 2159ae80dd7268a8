namespace Phased.Outbox;

/// <summary>Limits one observer's calls at once, over all databases.</summary>
internal sealed class ObserverSlots(int concurrency)
{
    private readonly Queue<TaskCompletionSource<bool>> _waiting = new();
    private int _taken;
    private volatile int _slow;

    /// <summary>Whether each slot has a call that has run for over a lease. Rows are then better off with another instance.</summary>
    public bool IsStalled => _slow >= concurrency;

    /// <summary>Waits for a slot. Returns null if the observer is stalled, or becomes so.</summary>
    public async ValueTask<Slot?> TryTakeAsync(CancellationToken stopping) => await WaitAsync(stopping).ConfigureAwait(false) ? new Slot(this) : null;

    private async ValueTask<bool> WaitAsync(CancellationToken stopping)
    {
        stopping.ThrowIfCancellationRequested();
        TaskCompletionSource<bool> turn;
        lock (_waiting)
        {
            if (_taken < concurrency)
            {
                _taken++;
                return true;
            }

            if (IsStalled)
            {
                return false;
            }

            _waiting.Enqueue(turn = new(TaskCreationOptions.RunContinuationsAsynchronously));
        }

        using var stop = stopping.Register(() => turn.TrySetResult(false));
        return await turn.Task.ConfigureAwait(false);
    }

    private void HandOn()
    {
        while (_waiting.TryDequeue(out var turn))
        {
            if (turn.TrySetResult(true))
            {
                return;
            }
        }

        _taken--;
    }

    /// <summary>One call's place. Disposing it again does nothing.</summary>
    internal sealed class Slot(ObserverSlots slots) : IDisposable
    {
        private bool _isSlow;
        private bool _isFree;

        public void MarkSlow()
        {
            lock (slots._waiting)
            {
                _isSlow = !_isFree;
                slots._slow += _isSlow ? 1 : 0;
                while (slots.IsStalled && slots._waiting.TryDequeue(out var turn))
                {
                    turn.TrySetResult(false);
                }
            }
        }

        public void Dispose()
        {
            lock (slots._waiting)
            {
                if (!_isFree)
                {
                    _isFree = true;
                    slots._slow -= _isSlow ? 1 : 0;
                    slots.HandOn();
                }
            }
        }
    }
}
