namespace Phased.Outbox.Node;

/// <summary>The unordered and ordered events that a node writes.</summary>
public static class Workload
{
    /// <summary>A few order keys are in use at a time, and new ones keep coming, since a fault may hold up the old.</summary>
    public static async Task WriteSteadilyAsync(Writer writer, CancellationToken stop)
    {
        var random = writer.CreateRandom();
        string[] keys = [writer.CreateKey(), writer.CreateKey()];
        var step = 0;
        for (var turn = 0; !stop.IsCancellationRequested; turn++)
        {
            var key = random.Next(keys.Length);
            Fact Create() => turn % 2 == 0 ? writer.CreateFact(FactKind.Unordered) : writer.CreateFact(FactKind.Ordered, keys[key], step++);
            var facts = Enumerable.Range(0, random.Next(1, 3)).Select(_ => Create()).ToArray();
            if (!await writer.TryWriteAsync(facts, random) || random.Next(6) == 0)
            {
                keys[key] = writer.CreateKey();
            }

            await writer.PauseAsync(random.Next(100, 250));
        }
    }

    public static async Task WriteHotKeyAsync(Writer writer)
    {
        const int Half = 25;
        var key = writer.CreateKey();
        Fact[] StepsFrom(int first) => [.. Enumerable.Range(first, Half).Select(step => writer.CreateFact(FactKind.Ordered, key, step))];

        if (await writer.TryCommitAsync(StepsFrom(0)))
        {
            await writer.TryCommitAsync(StepsFrom(Half));
        }
    }

    public static Task WriteBurstAsync(Writer writer)
    {
        Fact[] OneOfEach() => [writer.CreateFact(FactKind.Unordered), writer.CreateFact(FactKind.Ordered, writer.CreateKey())];
        return writer.TryCommitAsync([.. Enumerable.Range(0, 3 * NodeSettings.Concurrency).SelectMany(_ => OneOfEach())]);
    }

    public static Task WritePoisonAsync(Writer writer)
    {
        Fact[] facts = [.. Enumerable.Range(0, 8).Select(_ => writer.CreateFact(FactKind.Unordered))];
        async Task FireAsync(IServiceProvider scope, Fact fact) =>
            await scope.GetRequiredService<IEvent<Swallowed>>().FireAsync(new Swallowed(fact.Id, IsPoison: fact == facts[3]));

        return writer.TryWriteAsync(facts, FireAsync, Manner.Usual, Ending.Commit);
    }
}
