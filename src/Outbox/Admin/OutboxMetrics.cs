using System.Diagnostics.Metrics;

namespace Phased.Outbox;

/// <summary>Gauges for each source's outbox. They query the database when they are collected, and cost nothing otherwise.</summary>
internal sealed class OutboxMetrics
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly OutboxRegistry _registry;
    private readonly OutboxAdmin _admin;
    private readonly Meter _meter;
    private readonly PhasedLog _log;
    private readonly Lock _gate = new();
    private readonly HashSet<string> _served = [];
    private Task<List<Reading>>? _reading;
    private double _freshUntil;

    public OutboxMetrics(OutboxRegistry registry, OutboxAdmin admin, Telemetry telemetry, PhasedLog log)
    {
        (_registry, _admin, _meter, _log) = (registry, admin, telemetry.Meter, log);
        Add("phased.outbox.pending", "{message}", "Rows still to be delivered.", static reading => reading.Status.Pending);
        Add("phased.outbox.dead", "{message}", "Dead letters.", static reading => reading.Status.Dead);
        Add("phased.outbox.age", "s", "For how long the oldest pending row has been due.", static reading => reading.Age.TotalSeconds);
        Add("phased.outbox.unreachable", "{database}", "Databases that the other gauges leave out.",
            static reading => reading.Status.Unreachable.Count);
    }

    private void Add<T>(string name, string unit, string description, Func<Reading, T> value)
        where T : struct => _meter.CreateObservableGauge(
        name,
        () => Read(name)
            .Select(reading => new Measurement<T>(value(reading), new KeyValuePair<string, object?>("phased.context", reading.Source))),
        unit,
        description);

    /// <summary>
    /// The gauges of one collection share a query. It reports nothing, rather than a wrong figure, while all databases are away.
    /// </summary>
    private List<Reading> Read(string gauge)
    {
        lock (_gate)
        {
            var isStale = !_served.Add(gauge) || Moment.Now > _freshUntil;
            try
            {
                if (_reading is null || (isStale && _reading.IsCompleted))
                {
                    _served.Clear();
                    _served.Add(gauge);
                    _reading = Detached.Run(QueryAsync);
                    _reading.Wait(Patience);
                }

                return _reading.IsCompletedSuccessfully ? _reading.Result : [];
            }
            catch (AggregateException exception)
            {
                _log.MetricsNotRead(exception);
                return [];
            }
            finally
            {
                _freshUntil = Moment.Now + 100;
            }
        }
    }

    private async Task<List<Reading>> QueryAsync()
    {
        var readings = new List<Reading>();
        foreach (var registered in _registry.Sources.Where(registered => registered.IsUsable))
        {
            var (status, age) = await _admin.For(registered).ReadStatusAsync(CancellationToken.None).ConfigureAwait(false);
            readings.Add(new Reading(registered.Source.Name, status, age));
        }

        return readings;
    }

    private sealed record Reading(string Source, OutboxStatus Status, TimeSpan Age);
}
