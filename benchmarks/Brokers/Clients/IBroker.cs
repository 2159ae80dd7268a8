using Phased;
using Phased.Messaging;

namespace Benchmarks.Brokers;

/// <summary>A broker, as its bare client and Phased reach it. Disposing it removes what they have declared.</summary>
internal interface IBroker : IAsyncDisposable
{
    /// <summary>Starts a bare consumer with <see cref="Stage.Workers"/> at work. Returns what publishes to it, and waits until that is stored.</summary>
    Task<Func<string, byte[], Task>> StartBareAsync(string place, Func<ReadOnlyMemory<byte>, Task> handle);

    void AddPhased(EventsBuilder events, string place, Action<MessagingOptions> configure);
}
