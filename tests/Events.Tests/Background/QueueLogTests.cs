namespace Phased.Tests.Background;

public sealed class QueueLogTests
{
    private static readonly Job Nothing = Job.Of(() => { });

    private readonly Jobs _jobs = new();

    [Fact]
    public async Task Fire_ATenthOfTheOverflowIsUsed_WarnsOnceAndLosesNothing()
    {
        await using var app = _jobs.Build(o => (o.QueueCapacity, o.MaxQueueOverflow) = (8, 1000));
        var jobs = app.Event<Job>();

        jobs.Fire(Job.Of(() => Enumerable.Repeat(Nothing, 500).ToList().ForEach(jobs.Fire)));

        await app.DrainAsync();
        Assert.Equal(501, _jobs.Handled);
        Assert.Matches(@"Jobs\.OneAtATime keeps growing: it has 110 events", Assert.Single(app.Logs.Problems).Message);
    }

    [Fact]
    public async Task Fire_ThousandsAreDropped_ReportsEachAndLogsTheFirstAndTheTotal()
    {
        await using var app = _jobs.Build(o => (o.QueueCapacity, o.WhenQueueIsFull) = (8, WhenQueueIsFull.Drop));
        var gate = await Gate.BlockAsync(app.Event<Job>(), queued: 8);

        Enumerable.Repeat(Nothing, 5000).ToList().ForEach(app.Event<Job>().Fire);

        gate.Open();
        await app.DrainAsync();
        Assert.Equal(5000, _jobs.Reports.Count);
        Assert.Equal(100, app.Logs.Problems.Count(entry => entry.EventId == 3));
        await app.Logs.WaitForAsync(entry => entry.Message.Contains("refused 5000 events"));
    }
}
