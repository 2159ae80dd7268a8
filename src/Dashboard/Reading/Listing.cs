namespace Phased.Dashboard;

/// <summary>Where a page of deliveries lies in its list. Without a cursor it is the first.</summary>
/// <param name="After">It begins after this id.</param>
/// <param name="Before">It ends before this id.</param>
/// <param name="NewestFirst">The order of the list.</param>
internal sealed record Position(Guid? After = null, Guid? Before = null, bool NewestFirst = false)
{
    public Position First => new(NewestFirst: NewestFirst);

    public bool IsFirst => this == First;
}

/// <summary>A place where a search had no time left to look.</summary>
internal sealed record Lead(DeliveryFilter Filter, Position Position);

/// <summary>A page of deliveries, with the way to its neighbours.</summary>
/// <param name="Filter">What they match. It says where its search was found.</param>
/// <param name="Position">Where it lies.</param>
/// <param name="Reading">The page in the direction in which it was read.</param>
internal sealed record Listing(DeliveryFilter Filter, Position Position, Reading<DeliveryPage> Reading)
{
    public IReadOnlyList<DeliveryDetails> Items => field ??= IsBackwards ? [.. Reading.Value.Items.Reverse()] : Reading.Value.Items;

    public IReadOnlyList<Lead> Leads { get; init; } = [];

    public IReadOnlyList<string> Unavailable => Reading.Unavailable;

    public bool IsCutShort => Reading.Value.IsCutShort;

    /// <summary>Whether it is empty because nothing matches, and not because something was left unread.</summary>
    public bool IsSurelyEmpty => Items.Count == 0 && Unavailable.Count == 0 && Leads.Count == 0;

    /// <summary>Whether it is empty, and a database has not answered.</summary>
    public bool IsUnavailable => Items.Count == 0 && Unavailable.Count > 0;

    /// <summary>Where the reading goes on in its own direction.</summary>
    public Position? Onward => IsBackwards ? Before(Reading.Value.Next) : After(Reading.Value.Next);

    public Position? Next => IsBackwards ? After(Items is [.., var last] ? last.Delivery.Id : null) : Onward;

    public Position? Previous => IsBackwards ? Onward : Before(!Position.IsFirst && Items is [var first, ..] ? first.Delivery.Id : null);

    private bool IsBackwards => Position.Before is not null;

    private Position? After(Guid? id) => id is null ? null : Position.First with { After = id };

    private Position? Before(Guid? id) => id is null ? null : Position.First with { Before = id };
}
