using RabbitMQ.Client;

namespace Phased;

/// <summary>
/// Gathers one channel's acknowledgements for a moment, because each costs a quorum queue an entry in its log and one
/// can cover many messages. It is used by one loop, and is not thread-safe.
/// </summary>
/// <param name="channel">The channel that delivered the messages.</param>
/// <param name="prefetch">Only a part of it is held back, so that the broker keeps sending.</param>
/// <param name="wake">Has the loop call <see cref="SendAsync"/> if that is due.</param>
internal sealed class Acknowledgements(IChannel channel, int prefetch, Action wake)
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromMilliseconds(10);

    private readonly List<ulong> _settled = [];
    private readonly SortedSet<ulong> _open = [];
    private Task _waited = Task.CompletedTask;

    public bool IsDue => _waited.IsCompleted || _settled.Count >= prefetch / 3;

    public void Expect(ulong tag) => _open.Add(tag);

    public void Settle(ulong tag)
    {
        _open.Remove(tag);
        _settled.Add(tag);
        if (_settled.Count == 1 && _open.Count > 0)
        {
            _waited = Task.Delay(LongestWait);
            _ = _waited.ContinueWith(_ => wake(), TaskScheduler.Default);
        }
    }

    /// <summary>Has the broker move a message to the dead-letter queue.</summary>
    public ValueTask RejectAsync(ulong tag)
    {
        _open.Remove(tag);
        return channel.BasicRejectAsync(tag, requeue: false);
    }

    public async ValueTask SendAsync()
    {
        _settled.Sort();
        var beforeOpen = _open.Count == 0 ? _settled.Count : ~_settled.BinarySearch(_open.Min);
        for (var i = Math.Max(0, beforeOpen - 1); i < _settled.Count; i++)
        {
            await channel.BasicAckAsync(_settled[i], multiple: i < beforeOpen).ConfigureAwait(false);
        }

        _settled.Clear();
    }
}
