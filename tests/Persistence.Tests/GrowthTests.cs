using System.Globalization;

namespace Phased.Persistence.Tests;

/// <summary>These read the whole process's memory, so nothing runs beside them. <c>PHASED_TRANSACTIONS</c> sets the count.</summary>
[Collection(nameof(GrowthTests)), CollectionDefinition(nameof(GrowthTests), DisableParallelization = true)]
public sealed class GrowthTests(ITestOutputHelper output)
{
    [Fact]
    public async Task ManyTransactions_AbandonedOnesToo_MemoryStaysFlat()
    {
        var count = int.Parse(Environment.GetEnvironmentVariable("PHASED_TRANSACTIONS") ?? "20000", CultureInfo.InvariantCulture);
        await using var app = await App.StartWithAsync(Store.Sqlite, (services, database) =>
            services.AddDbContextPool<ShopDb>(database.Configure).AddEvents().AddPersistence<ShopDb>());
        async Task<long> MemoryAfterAsync(int transactions)
        {
            for (var i = 0; i < transactions; i++)
            {
                await using (var unit = new Unit(app.Services.CreateAsyncScope(), async: i % 3 == 0))
                {
                    await RunAsync(unit, (Source)(i % 4), isAbandoned: i % 8 < 4);
                }

                Assert.Equal(i % 8 < 4 ? Outcomes.Failure : Outcomes.Success, app.Heard.OutcomeOf(0));
                app.Heard.Clear();
            }

            return GC.GetTotalMemory(forceFullCollection: true);
        }

        var growth = -await MemoryAfterAsync(2_000) + await MemoryAfterAsync(count);

        output.WriteLine($"Memory grew by {growth} bytes over {count} transactions.");
        Assert.True(growth < 400_000, $"Memory grew by {growth} bytes.");
    }

    [Theory]
    [InlineData(Source.Scope)]
    [InlineData(Source.Explicit)]
    [InlineData(Source.BareSave)]
    public async Task TenTimesTheEvents_AllocateAboutTenTimesAsMuch(Source source)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        async Task<double> BytesAsync(int events)
        {
            var (unit, before) = (app.Open(), GC.GetTotalAllocatedBytes(precise: true));
            await unit.InTransaction(source, async () =>
            {
                await unit.Services.AddRow(App.NewId());
                for (var i = 0; i < events; i++)
                {
                    await unit.Fire(new Checked(0));
                }
            });
            return GC.GetTotalAllocatedBytes(precise: true) - before;
        }

        await BytesAsync(2_000);

        Assert.InRange(await BytesAsync(20_000) / await BytesAsync(2_000), 5, 15);
    }

    private static async Task RunAsync(Unit unit, Source source, bool isAbandoned)
    {
        Task FireAsync() => unit.Fire(new Checked(0), unit.Events.WithNextSave());
        if (!isAbandoned)
        {
            await unit.InTransaction(source, FireAsync);
            return;
        }

        // The scope is disposed without Complete; a database transaction or a save is left to the context's end.
        using var scope = source == Source.Scope ? App.Scope() : null;
        _ = source is Source.Explicit or Source.RunAsync ? await unit.Begin() : null;
        await FireAsync();
        _ = source == Source.BareSave ? await Record.ExceptionAsync(() => unit.Db.SaveChangesAsync(new CancellationToken(canceled: true))) : null;
    }
}
