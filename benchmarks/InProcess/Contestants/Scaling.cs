using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Benchmarks.InProcess.Contestants;

/// <summary>Phased against itself: with many event types, and on two threads.</summary>
internal sealed class Scaling : IContestant
{
    public Table[] Enters => [Tables.Threads];

    public async Task<Case[]> SetUpAsync()
    {
        var (few, many) = (await WithTypesAsync(10), await WithTypesAsync(5000));
        var source = few.GetRequiredService<IEvent<Ping>>();
        return
        [
            new(Tables.TypesHeld, "10 types", (t, n) => FireHeld(few, new(t), n), IsLimit: true),
            new(Tables.TypesHeld, "5,000 types", (t, n) => FireHeld(many, new(t), n)),
            new(Tables.TypesResolved, "10 types", (t, n) => FireResolved(few, new(t), n), IsLimit: true),
            new(Tables.TypesResolved, "5,000 types", (t, n) => FireResolved(many, new(t), n)),
            new(Tables.Threads, "Phased, 1 thread", (t, n) => FireOnThreadsAsync(source, t, n, threads: 1), IsLimit: true),
            new(Tables.Threads, "Phased, 2 threads", (t, n) => FireOnThreadsAsync(source, t, n, threads: 2)),
        ];
    }

    /// <summary>Closes a generic event over that many types and fires each, so that each has its own observer and plan.</summary>
    private static async Task<IServiceProvider> WithTypesAsync(int count)
    {
        var root = await PhasedHost.StartAsync(services => services.AddSingleton<Observer>());
        var source = root.GetRequiredService<IEvent<object>>();
        var parts = typeof(object).Assembly.GetExportedTypes().Where(type => type is { IsClass: true, IsAbstract: false, IsGenericType: false }).ToArray();
        var tally = new Tally(count);
        foreach (var pair in parts.SelectMany(first => parts.Select(second => new[] { first, second })).Take(count))
        {
            source.Fire(Activator.CreateInstance(typeof(Numbered<,>).MakeGenericType(pair), tally)!);
        }

        return tally.Value == count ? root : throw new InvalidOperationException($"Only {tally.Value} of {count} event types were observed.");
    }

    private static Task FireHeld(IServiceProvider root, Ping e, int n)
    {
        Fire(root.GetRequiredService<IEvent<Ping>>(), e, n);
        return Task.CompletedTask;
    }

    private static Task FireResolved(IServiceProvider root, Ping e, int n)
    {
        for (var i = 0; i < n; i++) root.GetRequiredService<IEvent<Ping>>().Fire(e);
        return Task.CompletedTask;
    }

    /// <summary>Each thread counts on a tally that it allocated itself, so that the counts share no cache line.</summary>
    private static async Task FireOnThreadsAsync(IEvent<Ping> source, Tally total, int n, int threads)
    {
        long Share(int index)
        {
            var own = new Tally(n);
            Fire(source, new Ping(own), (n + index) / threads);
            return own.Value;
        }

        var shares = Enumerable.Range(0, threads).Select(index => Task.Factory.StartNew(() => Share(index), TaskCreationOptions.LongRunning));
        total.Value = (await Task.WhenAll(shares)).Sum();
    }

    private static void Fire(IEvent<Ping> source, Ping e, int n)
    {
        for (var i = 0; i < n; i++) source.Fire(e);
    }

    public sealed record Ping(Tally Tally);

    public sealed record Numbered<TFirst, TSecond>(Tally Tally);

    public sealed class Observer
    {
        public void On([Observes] Ping e) => e.Tally.Hit();

        public void On<TFirst, TSecond>([Observes] Numbered<TFirst, TSecond> e) => e.Tally.Hit();
    }
}
