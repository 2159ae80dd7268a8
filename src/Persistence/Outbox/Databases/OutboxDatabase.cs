using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>One outbox table in one database, and the way to reach it.</summary>
/// <param name="context">An instance that leads to it.</param>
/// <param name="registration">The context that workers connect with, and whose options count.</param>
/// <param name="tenant">The carried values with which such a context leads to it.</param>
/// <param name="format">How its rows are written.</param>
internal sealed class OutboxDatabase(DbContext context, RegisteredContext registration, IReadOnlyDictionary<string, string>? tenant, RowFormat format)
{
    public RegisteredContext Registration => registration;

    public IReadOnlyDictionary<string, string>? Tenant { get; set; } = tenant;

    public RowFormat Format => format;

    public OutboxOptions Options { get; } = registration.Options.Outbox;

    public TimeSpan Lease => Options.EffectiveLease;

    public OutboxLayout Layout { get; } = OutboxLayout.Of(context)!;

    public DatabaseAddress Address { get; } = DatabaseAddress.Of(context.Database.GetDbConnection());

    /// <summary>Where its connections have led once open, which an interceptor may have changed.</summary>
    public DatabaseAddress? OpenAddress { get; set; }

    public int? CommandTimeout { get; } = context.Database.GetCommandTimeout();

    /// <summary>This instance's mark in the <c>lease</c> column.</summary>
    public long Owner { get; } = BitConverter.ToInt64(System.Security.Cryptography.RandomNumberGenerator.GetBytes(sizeof(long)));

    /// <summary>Kept here by <see cref="RowInserts"/>.</summary>
    public Sql? LeasedValues { get; set; }

    public Padding OutboxPadding { get; } = new(OutboxLayout.Of(context)!.OutboxExtras);

    public Padding InboxPadding { get; } = new(OutboxLayout.Of(context)!.InboxExtras);

    public DatabaseClock Clock { get; } = new();

    /// <summary>Why no worker could read it, if that is so.</summary>
    public string? Fault { get; init; }

    /// <summary>Whether it is only where a context leads when no tenant is set, and its table has not been seen there.</summary>
    public bool MayNotExist { get; set; }

    /// <summary>Null unless this instance delivers its rows.</summary>
    public OutboxWorker? Worker { get; set; }

    /// <summary>Opening it would create the file, and EF would then leave out the journal mode that it gives a new one.</summary>
    public bool IsMissing => Address.File is { } file && !File.Exists(file);

    public bool IsAt(DatabaseAddress address) => address == Address || address == OpenAddress;

    /// <summary>Runs statements on a connection of their own, outside the caller's transactions.</summary>
    public async ValueTask<T> RunAsync<T>(Func<SqlSession, ValueTask<T>> work, Execution execution)
    {
        using var suppression = AmbientTransactions.Suppress();
        var connection = new OutboxConnection(this);
        try
        {
            return await work(await connection.OpenAsync(execution).ConfigureAwait(false)).ConfigureAwait(false);
        }
        finally
        {
            await connection.DisposeAsync(execution).ConfigureAwait(false);
        }
    }

    public override string ToString() => $"the outbox of {registration.Name} at {Address}";
}
