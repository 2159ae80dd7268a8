using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Time.Testing;

namespace Phased.Outbox.Tests;

/// <summary>Several instances, and their ends.</summary>
public abstract class LeaseContract(Store store, Access access) : OutboxTest(store, access)
{
    [Fact]
    public async Task Backlog_OnThreeInstances_IsSharedAndEachEventRunsOnce()
    {
        await StoreAsync(Enumerable.Range(1, 1_000).Select(n => new Bulk(n)));
        Script.OnCall = _ => Gate.Task;
        App[] apps = [await StartAsync(PollOften), await StartAsync(PollOften), await StartAsync(PollOften)];

        await Script.StartedAsync(3 * 4);
        Assert.Equal([4, 4, 4], Script.Started.CountBy(call => call.Instance).Select(count => count.Value));
        Gate.SetResult();

        await apps[0].UntilAsync(pending: 0);
        Assert.Equal(Enumerable.Range(1, 1_000), Script.Numbers.Order());
    }

    [Fact]
    public async Task Lease_ShorterThanTheCallAndWithSkewedClocks_IsRenewedSoThatNothingRunsTwice()
    {
        Task<App> StartSkewedAsync(int minutes) => StartAsync(
            o => (o.Lease, o.PollInterval) = (TimeSpan.FromSeconds(2), TimeSpan.FromMilliseconds(25)),
            events => events.Services.AddSingleton<TimeProvider>(new FakeTimeProvider(DateTimeOffset.UtcNow.AddMinutes(minutes))));
        Script.OnCall = _ => Gate.Task;
        var behind = await StartSkewedAsync(-10);
        await behind.CommitAsync(new Placed(1), new Placed(2), new Reminder(3, DateTimeOffset.UtcNow.AddMinutes(5)));
        await Script.StartedAsync(1);
        var expiry = (long)(await SqlAsync("select max(due_at) from phased_outbox where lease is not null"))!;

        await StartSkewedAsync(10);
        await Deadline.UntilAsync(async () => await CountAsync($"phased_outbox where seq = 1 and due_at > {expiry + 2_200}") == 1);
        Gate.SetResult();

        await behind.UntilAsync(pending: 1);
        Assert.Equal([1, 2], Script.Started.Select(call => call.Number));
        Assert.Same(behind.Outbox, Script.Started.First().Instance);
    }

    [Fact]
    public async Task Lease_TakenOver_CancelsTheCallAndLeavesTheRowsToTheirNewOwner()
    {
        Script.OnCall = async call => await Task.Delay(Timeout.Infinite, call.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var app = await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(400));
        await app.CommitAsync(new Placed(1), new Placed(2));
        await Script.StartedAsync(1);

        await SqlAsync("update phased_outbox set lease = 42, due_at = due_at + 3600000");
        await Script.FinishedAsync(1);
        await app.Host.StopAsync();

        Assert.Equal(2, await CountAsync("phased_outbox where lease = 42"));
        Assert.Single(Script.Started);
    }

    [Fact]
    public async Task Commit_SlowerThanTheLease_StartsNoDeliveryOfARowThatAnotherInstanceTook()
    {
        var pause = new CommitPause();
        var slow = await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(100), events => Use(pause, events.Services));
        var other = await StartAsync(PollOften);
        await slow.CommitAsync(new Placed(1));
        await slow.UntilAsync(pending: 0);

        pause.AfterCommit = () => other.UntilAsync(pending: 0);
        await slow.CommitAsync(new Placed(2));
        pause.AfterCommit = null;
        await slow.CommitAsync(new Placed(3));

        await slow.UntilAsync(pending: 0);
        Assert.Single(Script.Started, call => call.Number == 2);
    }

    [Fact]
    public async Task Renewal_JustAfterAnEffectHasCommitted_DoesNotCancelItsToken()
    {
        var pause = new CommitPause();
        var wasCancelled = new TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously);
        Script.OnCall = call =>
        {
            if (call.Payload is Bulk)
            {
                return Gate.Task;
            }

            pause.AfterCommit = async () =>
            {
                await UntilRenewedAsync(times: 3);
                wasCancelled.SetResult(pause.Token.IsCancellationRequested);
            };
            return Task.CompletedTask;
        };
        await StoreAsync(new Bulk(1), Pay(2));

        await StartAsync(o => o.Lease = TimeSpan.FromMilliseconds(400), events => Use(pause, events.Services));

        Assert.False(await wasCancelled.Task.WithDeadline());
    }

    [Fact]
    public async Task Stop_WithASlowCall_GivesBackItsRowsUncountedForAnotherInstance()
    {
        Script.OnCall = call => Task.Delay(Timeout.Infinite, call.Token);
        var first = await StartAsync(more: events => events.Services.Configure<HostOptions>(o => o.ShutdownTimeout = TimeSpan.FromMilliseconds(200)));
        await first.CommitAsync(Enumerable.Range(1, 100).Select(n => new Placed(n)));
        await Script.StartedAsync(1);

        await first.Host.StopAsync().WithDeadline();
        Script.OnCall = _ => Task.CompletedTask;
        await (await StartAsync(PollOften)).UntilAsync(pending: 0);

        Assert.Equal(Enumerable.Range(1, 100), Script.Numbers.Order());
        Assert.All(Script.Started, call => Assert.Equal(1, call.Metadata.Attempt));
        Assert.Contains("1 calls of durable observer ship", Assert.Single(first.Logs.Problems).Message);
    }

    [Fact]
    public async Task Stop_WhileACallFinishesInTime_StoresItsResult()
    {
        Script.OnCall = _ => Gate.Task;
        var app = await StartAsync();
        await app.CommitAsync(new Placed(1), new Placed(2));
        await Script.StartedAsync(1);

        var stopping = app.Host.StopAsync();
        await Deadline.UntilAsync(async () => await CountAsync("phased_outbox where lease is null") == 1);
        Gate.SetResult();
        await stopping.WithDeadline();

        Assert.Equal([1], Script.Numbers);
        Assert.Equal(1, await app.PendingAsync());
    }

    private void Use(CommitPause pause, IServiceCollection services)
    {
        if (Access == Access.Dapper)
        {
            services.AddTransient<DbConnection>(_ => new OpaqueConnection(Database.CreateConnection()) { AfterCommit = pause.PauseAsync });
        }
        else
        {
            services.AddDbContext<ShopDb>(o => Database.Configure(o.AddInterceptors(pause)));
        }
    }

    private async Task UntilRenewedAsync(int times)
    {
        var leaseEnds = new HashSet<object?>();
        await Deadline.UntilAsync(async () => leaseEnds.Add(await SqlAsync("select max(due_at) from phased_outbox")) && leaseEnds.Count > times);
    }

    private sealed class CommitPause : DbTransactionInterceptor
    {
        public Func<Task>? AfterCommit { get; set; }

        public CancellationToken Token { get; private set; }

        public override Task TransactionCommittedAsync(
            DbTransaction transaction, TransactionEndEventData eventData, CancellationToken cancellationToken = default) => PauseAsync(cancellationToken);

        public Task PauseAsync(CancellationToken cancellationToken)
        {
            Token = cancellationToken;
            return AfterCommit?.Invoke() ?? Task.CompletedTask;
        }
    }
}
