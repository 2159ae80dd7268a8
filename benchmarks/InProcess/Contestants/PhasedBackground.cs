using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Benchmarks.InProcess.Contestants;

/// <summary>Phased with one background observer.</summary>
internal sealed class PhasedBackground : IContestant
{
    public Table[] Enters => [Tables.BackgroundSingleton];

    public async Task<Case[]> SetUpAsync()
    {
        var singleton = await SourceAsync(services => services.AddSingleton<Worker>());
        var small = await SourceAsync(services => services.AddSingleton<Worker>().Configure<EventOptions>(o => o.QueueCapacity = 1024));
        var scoped = await SourceAsync(services => services.AddScoped<Worker>());
        var unregistered = await SourceAsync(_ => { });
        return
        [
            new(Tables.BackgroundSingleton, "Phased FireAsync", (t, n) => FireAsync(singleton, new(t), n)),
            new(Tables.BackgroundSingleton, "Phased FireAsync, queue of 1,024", (t, n) => FireAsync(small, new(t), n)),
            new(Tables.BackgroundSingleton, "Phased Fire", (t, n) => Fire(singleton, new(t), n)),
            new(Tables.BackgroundScoped, "Phased, registered as scoped", (t, n) => FireAsync(scoped, new(t), n)),
            new(Tables.BackgroundScoped, "Phased, not registered", (t, n) => FireAsync(unregistered, new(t), n)),
        ];
    }

    private static async Task<IEvent<Queued>> SourceAsync(Action<IServiceCollection> register) =>
        (await PhasedHost.StartAsync(register)).GetRequiredService<IEvent<Queued>>();

    private static async Task FireAsync(IEvent<Queued> source, Queued e, int n)
    {
        for (var i = 0; i < n; i++) await source.FireAsync(e);
    }

    private static Task Fire(IEvent<Queued> source, Queued e, int n)
    {
        for (var i = 0; i < n; i++) source.Fire(e);
        return Task.CompletedTask;
    }

    public sealed record Queued(Tally Tally);

    public sealed class Worker
    {
        public void On([ObservesAsync] Queued e) => e.Tally.HitInBackground();
    }
}
