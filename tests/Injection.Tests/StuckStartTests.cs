using Phased.Tests.Support;

namespace Phased.Injection.Tests;

/// <summary>It waits out a limit in real time, so it has a class of its own, which runs beside the others.</summary>
public sealed class HeldScopeTests : AsyncStartTest
{
    [Fact]
    public async Task Resolve_TheCallbackWaitsForAnotherTaskThatNeedsTheScope_EndsWithAWarning()
    {
        await using var scope = Provider.CreateAsyncScope();
        var asking = OnThread(scope.ServiceProvider.GetRequiredService<OuterService>);
        await Deadline.UntilAsync(() => Task.FromResult(Callback.Waiting == 1));

        await OnThread(scope.ServiceProvider.GetRequiredService<Ordinary>);
        Callback.Open();

        Assert.NotNull((await asking).Inner.Identity);
        Assert.Contains(Logs.Entries, entry => entry.EventId.Id == 404);
    }
}

/// <summary>Callbacks that wait for their own beans, which shows only after some seconds.</summary>
public sealed class SelfWaitTests : AsyncStartTest
{
    [Fact]
    public async Task Resolve_TheCallbackOfARequestsBeanAsksForItAfterAnAwait_Throws()
    {
        await using var scope = Provider.CreateAsyncScope();
        Callback.AfterWait = _ => scope.ServiceProvider.GetRequiredService<OfRequest>();
        Callback.Open();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => OnThread(scope.ServiceProvider.GetRequiredService<OfRequest>));

        Assert.Contains("while it was being built", error.Message);
    }

    [Fact]
    public async Task Resolve_ATaskOfASlowApplicationBeansCallbackUsesIt_WaitsOnWithAWarning()
    {
        Task<OfApplication>? started = null;
        Callback.BeforeWait = () => started = OnThread(Get<OfApplication>);
        var first = OnThread(Get<OfApplication>);

        await Logs.WaitForAsync(entry => entry.EventId.Id == 402);
        Callback.Open();

        Assert.Same(await first, await started!);
    }

    [Fact]
    public async Task Resolve_TwoTasksBuildBeansWhoseCallbacksAskForEachOther_Throws()
    {
        await using var scope = Provider.CreateAsyncScope();
        var services = scope.ServiceProvider;
        Callback.AfterWait = _ => (services.GetRequiredService<OfRequest>(), services.GetRequiredService<LookedUp>());

        Task[] both = [OnThread(services.GetRequiredService<OfRequest>), OnThread(services.GetRequiredService<LookedUp>)];
        await Deadline.UntilAsync(() => Task.FromResult(Callback.Waiting == 2));
        Callback.Open();

        await Assert.ThrowsAsync<InvalidOperationException>(() => both[0]);
        await Assert.ThrowsAsync<InvalidOperationException>(() => both[1]);
    }
}
