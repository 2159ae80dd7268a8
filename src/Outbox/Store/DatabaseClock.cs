using System.Diagnostics;

namespace Phased.Outbox;

/// <summary>
/// The clock of a database whose SQL for the time is unknown. It is read now and then, and a stopwatch fills the gaps.
/// It may lag by a round trip but is never ahead, so nothing is delivered, and no lease is taken over, early.
/// </summary>
internal sealed class DatabaseClock
{
    private static readonly TimeSpan KeptFor = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan PromptAnswer = TimeSpan.FromMilliseconds(10);

    private volatile Reading? _reading;

    public Sql Now => $"{_reading!.Now}";

    public async ValueTask SetAsync(SqlSession session, Sql query, Execution execution)
    {
        if (_reading is { } last && Stopwatch.GetElapsedTime(last.TakenAt) < KeptFor)
        {
            return;
        }

        // A slow answer is stale by an unknown part of its delay, so ask again and keep the one that lags least.
        Reading? best = null;
        for (var tries = 0; tries < 3; tries++)
        {
            var asked = Stopwatch.GetTimestamp();
            var time = (await session.QueryAsync(query, static reader => reader.GetDateTime(0), execution).ConfigureAwait(false))[0];
            var reading = new Reading(new DateTimeOffset(time.Ticks, TimeSpan.Zero).ToUnixTimeMilliseconds(), Stopwatch.GetTimestamp());
            best = best?.Now > reading.Now ? best : reading;
            if (Stopwatch.GetElapsedTime(asked) < PromptAnswer)
            {
                break;
            }
        }

        _reading = best;
    }

    private sealed record Reading(long Milliseconds, long TakenAt)
    {
        public long Now => Milliseconds + (long)Stopwatch.GetElapsedTime(TakenAt).TotalMilliseconds;
    }
}
