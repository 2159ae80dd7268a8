using Benchmarks.Durable.Contestants;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;

namespace Benchmarks.Durable.Workloads;

/// <summary>Fires events while nothing delivers them, and then times a host from its start until the outbox is empty.</summary>
internal sealed class Drain(int count)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);
    private static Drain _current = new(0);

    private readonly int[] _calls = new int[count];
    private readonly TaskCompletionSource _allHandled = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int _handled;

    /// <summary>Every observer calls this with the number of its event.</summary>
    public static void Handled(int number) => _current.Note(number);

    /// <summary>What a transactional observer does: it writes one row.</summary>
    public static void Write(int number, ShopDb db)
    {
        db.Place(new Order(number, "customer-42", 99.5m));
        Handled(number);
    }

    public static async Task<Measurement> MeasureAsync<T>(
        ScratchDatabase database, Func<int, T> create, int count, int perTransaction, Action<IServiceCollection>? configure = null)
        where T : notnull
    {
        await database.ExecuteAsync("truncate shop.orders, phased.phased_outbox");
        await StoreAsync(database, Enumerable.Range(0, count).Select(create).Chunk(perTransaction), configure);
        var drain = _current = new Drain(count);

        IHost? host = null;
        var measurement = await Measurement.OfAsync(count, async () =>
        {
            host = await PhasedOutbox.StartHostAsync(database.ConnectionString, configure);
            await drain.WaitAsync(database);
        });
        await host!.StopAsync();
        host.Dispose();

        drain.CheckCalls<T>();
        return measurement;
    }

    /// <summary>The same for an observer that calls <see cref="Write"/>.</summary>
    public static async Task<Measurement> MeasureWritingAsync<T>(
        ScratchDatabase database, Func<int, T> create, int count, int perTransaction, Action<IServiceCollection>? configure = null)
        where T : notnull
    {
        var measurement = await MeasureAsync(database, create, count, perTransaction, configure);
        var written = await database.ScalarAsync<long>("select count(*) from shop.orders");
        return written == count ? measurement : throw new InvalidOperationException($"{count} events of {typeof(T).Name} wrote {written} rows.");
    }

    private static async Task StoreAsync<T>(ScratchDatabase database, IEnumerable<T[]> transactions, Action<IServiceCollection>? configure)
        where T : notnull
    {
        using var writer = await PhasedOutbox.StartHostAsync(database.ConnectionString, services =>
        {
            configure?.Invoke(services);
            services.AddEvents(options => options.ObserverFilter = o => !o.IsDurable);
        });
        foreach (var events in transactions)
        {
            await using var scope = writer.Services.CreateAsyncScope();
            var db = scope.ServiceProvider.GetRequiredService<PhasedOutbox.Db>();
            await using var transaction = await db.Database.BeginTransactionAsync();
            foreach (var e in events)
            {
                await scope.ServiceProvider.GetRequiredService<IEvent<T>>().FireAsync(e);
            }

            await transaction.CommitAsync();
        }

        await writer.StopAsync();
    }

    private void Note(int number)
    {
        var position = Interlocked.Increment(ref _handled) - 1;
        if (position < count)
        {
            _calls[position] = number;
        }

        if (position == count - 1)
        {
            _allHandled.SetResult();
        }
    }

    private async Task WaitAsync(ScratchDatabase database)
    {
        await _allHandled.Task.WaitAsync(Patience);
        using var deadline = new CancellationTokenSource(Patience);
        while (await database.ScalarAsync<bool>("select exists (select from phased.phased_outbox)"))
        {
            await Task.Delay(1, deadline.Token);
        }
    }

    private void CheckCalls<T>()
    {
        var numbers = typeof(T).IsAssignableTo(typeof(IOrderedEvent)) ? _calls : _calls.Order().AsEnumerable();
        if (_handled != count || !numbers.SequenceEqual(Enumerable.Range(0, count)))
        {
            throw new InvalidOperationException($"An event of {typeof(T).Name} was lost, repeated or out of order.");
        }
    }
}
