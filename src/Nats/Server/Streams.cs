namespace Phased;

/// <summary>The streams that hold some subjects, and why the other subjects have none.</summary>
internal sealed record Coverage(Dictionary<StreamInfo, List<string>> SubjectsByStream, List<Exception> Faults);

/// <summary>Finds the stream that holds a subject, and creates one if there is none. It never changes a stream.</summary>
internal sealed class Streams(Connection connection, Action<StreamConfig>? configure)
{
    /// <summary>As long as an inbox remembers a message by default, so that reading a stream again has no effect.</summary>
    private static readonly TimeSpan MaxAge = TimeSpan.FromDays(7);

    /// <summary>A route that can have no stream keeps no other from having one.</summary>
    public async Task<Coverage> CoverAsync(IEnumerable<MessageRoute> routes, CancellationToken token)
    {
        var coverage = new Coverage([], []);
        var isSilent = false;

        // The stream of a prefix holds those of longer ones too, and could not be created after theirs.
        foreach (var route in routes.OrderBy(route => route.Destination.Length).TakeWhile(_ => !isSilent))
        {
            var subject = Names.SubjectOf(route);
            try
            {
                var stream = coverage.SubjectsByStream.Keys.FirstOrDefault(known => Holds(known, subject))
                    ?? await EnsureAsync(route.Destination, route.EventName, token).ConfigureAwait(false);
                coverage.SubjectsByStream.TryAdd(stream, []);
                coverage.SubjectsByStream[stream].Add(subject);
            }
            catch (Exception exception) when (!token.IsCancellationRequested)
            {
                coverage.Faults.Add(Faults.Explain($"No stream can be had for {subject}", exception));

                // Asking for every other subject would only wait out the same timeout.
                isSilent = exception is NatsException;
            }
        }

        return coverage;
    }

    /// <summary>A prefix gets one stream for all its types, which keeps their order. Without one, each name gets its own.</summary>
    public async Task<StreamInfo> EnsureAsync(string prefix, string eventName, CancellationToken token)
    {
        var subject = Names.SubjectOf(prefix, eventName);
        var (name, pattern) = prefix.Length > 0 ? (Names.From(prefix), $"{prefix}.>") : ($"subject_{Names.From(subject)}", subject);
        return await FindAsync(subject, token).ConfigureAwait(false)
            ?? await CreateAsync(NewConfig(name, pattern), subject, token).ConfigureAwait(false);
    }

    public async Task<StreamInfo?> FindAsync(string subject, CancellationToken token) =>
        await FindNameAsync(subject, token).ConfigureAwait(false) is { } name
            ? (await connection.JetStream.GetStreamAsync(name, null, token).ConfigureAwait(false)).Info
            : null;

    public async Task<string?> FindNameAsync(string subject, CancellationToken token)
    {
        var names = await connection.JetStream.ListStreamNamesAsync(subject, token).ToListAsync(token).ConfigureAwait(false);

        // A list that is cancelled just ends, as if there were no stream.
        token.ThrowIfCancellationRequested();
        return names.FirstOrDefault();
    }

    /// <summary>It keeps messages whether or not they have been read, and refuses new ones when it is full.</summary>
    public StreamConfig NewConfig(string name, string pattern)
    {
        var config = new StreamConfig(name, [pattern])
        {
            Storage = StreamConfigStorage.File,
            Retention = StreamConfigRetention.Limits,
            Discard = StreamConfigDiscard.New,
            MaxAge = MaxAge,
        };
        configure?.Invoke(config);
        return config;
    }

    public async Task<StreamInfo> CreateAsync(StreamConfig config, string subject, CancellationToken token)
    {
        try
        {
            return (await connection.JetStream.CreateStreamAsync(config, token).ConfigureAwait(false)).Info;
        }
        catch (NatsJSApiException refusal)
        {
            // Another service may have been first, with other settings.
            return await FindAsync(subject, token).ConfigureAwait(false) ?? throw new InvalidOperationException(
                $"the server refused to create the stream {config.Name} ({refusal.Error.Description}). "
                + "Mend that, or add the subject to a stream.");
        }
    }

    private static bool Holds(StreamInfo stream, string subject) =>
        stream.Config.Subjects?.Any(pattern => Names.Covers(pattern, subject)) == true;
}
