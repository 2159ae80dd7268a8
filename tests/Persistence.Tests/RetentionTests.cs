using System.Runtime.CompilerServices;

namespace Phased.Persistence.Tests;

public sealed class RetentionTests
{
    [Theory, MemberData(nameof(TransactionContract.All), MemberType = typeof(TransactionContract))]
    public async Task Transaction_HasEnded_NothingKeepsItsEvents_ThoughItsContextLives(Store store, Source source, bool async)
    {
        await using var app = await App.StartAsync(store);

        var payloads = await Task.Run(async () => new[] { await FireAsync(app.Open(async), source, fails: false), await FireAsync(app.Open(async), source, fails: true) });

        await Deadline.UntilAsync(() =>
        {
            GC.Collect();
            return Task.FromResult(!payloads.Any(payload => payload.IsAlive));
        });
        Assert.Equal(2, app.Heard.In("AfterSuccess").Length + app.Heard.In("AfterFailure").Length);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static async Task<WeakReference> FireAsync(Unit unit, Source source, bool fails)
    {
        var payload = new Checked(App.NewId());
        var error = await Record.ExceptionAsync(() => unit.InTransaction(source, async () =>
        {
            await unit.Place(payload);
            _ = fails ? throw new PlannedException() : payload;
        }));
        Assert.Equal(fails, error is not null);
        return new WeakReference(payload);
    }
}
