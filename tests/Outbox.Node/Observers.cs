using System.Diagnostics;
using static Phased.Outbox.Tests.Crash.NodeSettings;

namespace Phased.Outbox.Node;

public sealed class Observers(Calls calls)
{
    /// <summary>No fault may make a dead letter.</summary>
    public const int Attempts = 1000;

    public Task Plain(
        [ObservesAsync(Durable = true, Name = ObserverNames.Plain, Concurrency = Concurrency, MaxAttempts = Attempts)] Happened e,
        CancellationToken token) => calls.MakeAsync(ObserverNames.Plain, [e.Fact], token);

    [Transactional]
    public Task Once(
        [ObservesAsync(Durable = true, Name = ObserverNames.Once, Concurrency = Concurrency, MaxAttempts = Attempts)] Happened e,
        CancellationToken token) => calls.MakeAsync(ObserverNames.Once, [e.Fact], token);

    public Task InOrder(
        [ObservesAsync(Durable = true, Name = ObserverNames.InOrder, Concurrency = Concurrency, MaxAttempts = Attempts)] Stepped e,
        CancellationToken token) => calls.MakeAsync(ObserverNames.InOrder, [e.Fact], token);

    [Transactional]
    public Task OnceInOrder(
        [ObservesAsync(Durable = true, Name = ObserverNames.OnceInOrder, Concurrency = Concurrency, MaxAttempts = Attempts)] Stepped e,
        CancellationToken token) => calls.MakeAsync(ObserverNames.OnceInOrder, [e.Fact], token);

    public Task Remind(
        [ObservesAsync(Durable = true, Name = ObserverNames.Remind, Concurrency = Concurrency, MaxAttempts = Attempts)] Reminded e,
        CancellationToken token) => calls.MakeAsync(ObserverNames.Remind, [e.Fact], token);

    [Transactional]
    public Task RemindOnce(
        [ObservesAsync(Durable = true, Name = ObserverNames.RemindOnce, Concurrency = Concurrency, MaxAttempts = Attempts)] Reminded e,
        CancellationToken token) => calls.MakeAsync(ObserverNames.RemindOnce, [e.Fact], token);

    /// <summary>The innocent ones take a while, so that they are running whenever the poison is.</summary>
    public async Task Swallow([ObservesAsync(Durable = true, Name = ObserverNames.Swallow, Concurrency = 8, MaxAttempts = 1)] Swallowed e)
    {
        await Task.Delay(e.IsPoison ? 20 : 60);
        if (e.IsPoison)
        {
            Process.GetCurrentProcess().Kill();
        }

        await calls.HaveEffectAsync(ObserverNames.Swallow, [e.Fact], CancellationToken.None);
    }
}
