namespace Phased.Outbox.Node;

/// <summary>Schedules reminders, and replaces and cancels some of them. Each key gets a few transactions and is then left alone.</summary>
public sealed class Reminders(Writer writer)
{
    private readonly Random _random = writer.CreateRandom();
    private int _step;

    public async Task WriteSteadilyAsync(CancellationToken stop)
    {
        while (!stop.IsCancellationRequested)
        {
            var key = writer.CreateKey();
            var isKnown = await writer.TryWriteAsync([Remind(key)], _random);
            for (var changes = _random.Next(3); isKnown && changes > 0; changes--)
            {
                await Task.Delay(_random.Next(400), CancellationToken.None);
                isKnown = await TryChangeAsync(key);
            }

            await writer.PauseAsync(_random.Next(300, 700));
        }
    }

    private Task<bool> TryChangeAsync(string key) => _random.Next(5) switch
    {
        0 => writer.TryWriteAsync([Remind(key)], _random),
        1 => writer.TryWriteAsync([Cancel(key)], _random),
        2 => writer.TryWriteAsync([Remind(key), Cancel(key)], _random),
        3 => writer.TryWriteAsync([Cancel(key), Remind(key)], _random),
        _ => TryRaceAsync(key),
    };

    private async Task<bool> TryRaceAsync(string key)
    {
        var one = Remind(key);
        var other = Remind(key) with { Step = one.Step };
        var areKnown = await Task.WhenAll(writer.TryWriteAsync([one], _random), writer.TryWriteAsync([other], _random));
        return Array.TrueForAll(areKnown, isKnown => isKnown);
    }

    /// <summary>Some are due before the next change to their key, and most after it. The outbox keeps whole milliseconds.</summary>
    private Fact Remind(string key)
    {
        var dueAt = DateTimeOffset.FromUnixTimeMilliseconds(DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() + _random.Next(100, 1500));
        return writer.CreateFact(FactKind.Reminder, key, _step++, dueAt.UtcTicks);
    }

    private Fact Cancel(string key) => writer.CreateFact(FactKind.Cancellation, key, _step++);
}
