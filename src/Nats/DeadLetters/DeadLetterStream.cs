using System.Buffers;

namespace Phased;

/// <summary>The stream of a service's dead letters.</summary>
internal sealed class DeadLetterStream(string consumer, Connection connection, Streams streams, Store store)
{
    private const string PrefixHeader = "phased-subject-prefix";
    private const string TypeHeader = "phased-type";

    private readonly string _subject = $"{Names.DeadPrefix}.{consumer}.letter";
    private readonly LargeLetters _large = new($"{Names.DeadPrefix}.{consumer}.part", connection, store);

    public static string NameOf(string consumer) => $"{consumer}_dead";

    public async Task<StreamInfo> EnsureAsync(CancellationToken token) =>
        await streams.FindAsync(_subject, token).ConfigureAwait(false)
            ?? await streams.CreateAsync(NewConfig(), _subject, token).ConfigureAwait(false);

    public async Task AddAsync(TransportMessage message, DeadLetterCause cause, CancellationToken token)
    {
        var headers = new Dictionary<string, string>(message.Headers)
        {
            [PrefixHeader] = message.Destination,
            [TypeHeader] = message.Type ?? "",
        };
        foreach (var (name, value) in cause.ToHeaders())
        {
            headers[name] = value;
        }

        try
        {
            await StoreAsync(message with { Headers = headers }, token).ConfigureAwait(false);
        }
        catch (Exception exception) when (exception is NatsException or MessageRefusedException)
        {
            // A refusal would stop the whole consumer. Trying again holds up only this message, and shows why.
            await EnsureAsync(token).ConfigureAwait(false);
            throw Faults.Explain($"{NameOf(consumer)} has not taken a dead letter", exception);
        }
    }

    public async Task<long> CountAsync(CancellationToken token) =>
        (await FindAsync(token).ConfigureAwait(false))?.Info.State.Subjects is { } counts && counts.TryGetValue(_subject, out var count)
            ? count
            : 0;

    public async Task<IDeadLetterBatch> TakeAsync(int most, CancellationToken token)
    {
        var stream = await FindAsync(token).ConfigureAwait(false);
        var batch = new Batch(stream, connection.JetStream);
        var next = new StreamMsgGetRequest { Seq = 1, NextBySubj = _subject };
        while (stream is not null && batch.Letters.Count < most && await stream.FindAsync(next, token).ConfigureAwait(false) is { } stored)
        {
            var letter = Headers.Read(ParseHeaders(stored), stored.Data);

            // A sender's header must not pass for a list of parts. Only a whole letter has a type.
            var parts = letter.FindHeader(TypeHeader) is null ? LargeLetters.PartsOf(letter) : [];
            letter = await LargeLetters.JoinAsync(stream, parts, token).ConfigureAwait(false) ?? letter;
            letter = letter with { Destination = letter.FindHeader(PrefixHeader) ?? "", Type = letter.FindHeader(TypeHeader) };
            batch.Letters.Add(new Letter(letter, [stored.Seq, .. parts], this));
            next = next with { Seq = stored.Seq + 1 };
        }

        return batch;
    }

    private async Task StoreAsync(TransportMessage letter, CancellationToken token)
    {
        try
        {
            await store.AddAsync(_subject, letter, token).ConfigureAwait(false);
        }
        catch (MessageRefusedException)
        {
            var stream = await FindAsync(token).ConfigureAwait(false) ?? throw new NatsJSException("Its stream is gone.");
            var list = await _large.SplitAsync(stream, letter, token).ConfigureAwait(false);
            await store.AddAsync(_subject, list, token).ConfigureAwait(false);
        }
    }

    /// <summary>The stream's state has the number of letters.</summary>
    private async Task<INatsJSStream?> FindAsync(CancellationToken token)
    {
        await connection.OpenAsync(token).ConfigureAwait(false);
        return await streams.FindNameAsync(_subject, token).ConfigureAwait(false) is { } name
            ? await connection.JetStream.GetStreamAsync(name, new() { SubjectsFilter = _subject }, token).ConfigureAwait(false)
            : null;
    }

    private StreamConfig NewConfig() => streams.NewConfig(NameOf(consumer), $"{Names.DeadPrefix}.{consumer}.*") with
    {
        Retention = StreamConfigRetention.Limits,
        Discard = StreamConfigDiscard.New,
        MaxAge = TimeSpan.Zero,
        MaxMsgsPerSubject = -1,
        MaxMsgSize = -1,
        DenyDelete = false,
    };

    private NatsHeaders ParseHeaders(StoredMessage stored)
    {
        var headers = new NatsHeaders();
        if (stored.Hdrs is { Length: > 0 } base64)
        {
            var reader = new SequenceReader<byte>(new(Convert.FromBase64String(base64)));
            connection.Client.HeaderParser.ParseHeaders(reader, headers);
        }

        return headers;
    }

    private sealed class Letter(TransportMessage content, ulong[] sequences, DeadLetterStream deadLetters) : ReceivedMessage(content)
    {
        public ulong[] Sequences => sequences;

        protected override Task DeadLetterAsync(DeadLetterCause cause, CancellationToken cancellationToken) =>
            deadLetters.AddAsync(Content, cause, cancellationToken);
    }

    /// <summary>Its letters have only been read, so there is nothing to put back.</summary>
    private sealed class Batch(INatsJSStream? stream, INatsJSContext jetStream) : IDeadLetterBatch
    {
        public List<Letter> Letters { get; } = [];

        public IReadOnlyList<ReceivedMessage> Messages => Letters;

        public async Task RemoveAsync(CancellationToken cancellationToken)
        {
            foreach (var sequence in Letters.SelectMany(letter => letter.Sequences))
            {
                await jetStream.RemoveAsync(stream!, sequence, cancellationToken).ConfigureAwait(false);
            }
        }

        public ValueTask DisposeAsync() => ValueTask.CompletedTask;
    }
}
