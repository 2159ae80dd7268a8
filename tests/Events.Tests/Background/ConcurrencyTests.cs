namespace Phased.Tests.Background;

public sealed class ConcurrencyTests
{
    [Fact]
    public async Task Fire_ConcurrencyWithoutALimit_RunsEveryEventAtOnce()
    {
        await using var app = TestApp.Build<ConcurrencyTests>();
        var gates = Enumerable.Range(0, 200).Select(_ => new Gate()).ToList();

        gates.ForEach(gate => app.Event<Held>().Fire(new Held(gate)));

        await Task.WhenAll(gates.Select(gate => gate.Reached));
        gates.ForEach(gate => gate.Open());
    }

    public static class Observers
    {
        public static Task Hold([ObservesAsync(Concurrency = int.MaxValue)] Held e, CancellationToken token) => e.Gate.PassAsync(token);
    }
}
