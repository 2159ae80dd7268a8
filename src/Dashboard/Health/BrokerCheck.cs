using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;
using Phased.Dashboard;

namespace Phased.Health;

/// <summary>Reports brokers that have a problem, do not answer, or hold dead letters. They are only degraded, as all instances share them.</summary>
internal sealed class BrokerCheck(IEnumerable<MessageBroker> brokers, IOptions<EventCheckOptions> options) : IHealthCheck
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    // The result is known then, and a probe that times out during an outage would take every instance out.
    private static readonly TimeSpan PatienceInTrouble = TimeSpan.FromMilliseconds(500);

    public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        var states = await Task.WhenAll(brokers.Select(broker => ReadAsync(broker, cancellationToken))).ConfigureAwait(false);
        cancellationToken.ThrowIfCancellationRequested();

        var data = new Dictionary<string, object>
        {
            ["dead"] = states.Sum(state => state.Dead ?? 0),
            ["countsAreLowerBounds"] = states.Any(state => state.Dead is null),
        };
        foreach (var state in states)
        {
            data[$"{state.Name}.problems"] = state.Faults.ToArray();
            if (state.Dead is { } dead)
            {
                data[$"{state.Name}.dead"] = dead;
            }
        }

        var faults = states.SelectMany(FaultsOf).ToList();
        return faults.Count > 0
            ? HealthCheckResult.Degraded(string.Join(' ', faults), data: data)
            : HealthCheckResult.Healthy("No broker has a problem.", data);
    }

    private static async Task<BrokerState> ReadAsync(MessageBroker broker, CancellationToken cancellation)
    {
        var limit = broker.Problems.Count > 0 ? PatienceInTrouble : Patience;
        return BrokerState.Of(broker, await BrokerQueries.CountAsync(broker, limit, cancellation).ConfigureAwait(false));
    }

    private IEnumerable<string> FaultsOf(BrokerState state)
    {
        var (dead, place) = (state.Dead ?? 0, state.Broker.Driver.DeadLetterPlace);
        return dead > options.Value.MaxDeadLetters
            ? [.. state.Faults, $"{state.Name} has {Wording.Count(dead, "dead letter")} in {place} to send back or discard."]
            : state.Faults;
    }
}
