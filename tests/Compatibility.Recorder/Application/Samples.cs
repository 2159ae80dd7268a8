namespace Phased.Tests.Compatibility;

/// <summary>The values that the recorder fires, and that the tests expect back.</summary>
public static class Samples
{
    public const string Tenant = "ac'me";
    public const string TraceId = "0af7651916cd43dd8448eb211c80319c";
    public const string TraceState = "shop=1";
    public const string Failure = "The carrier refused: \"zu groß\".";

    private const string AwkwardText = "é漢😀'\"\\<{0}@p0\n";

    public static Invoice Invoice { get; } = new(
        Guid.Parse("019b5393-8c00-7a3e-9d41-6f0c2b7e5a18"),
        AwkwardText,
        Total: 1234567890.123456789m,
        Rate: 0.1,
        DayOfWeek.Friday,
        new DateTimeOffset(2024, 2, 29, 23, 59, 58, TimeSpan.FromHours(5.5)).AddTicks(1234567),
        TimeSpan.FromDays(30.5),
        Signature: [0, 127, 255],
        Lines: [new Line("Mug", long.MaxValue), new Line("", -1)],
        Taxes: new() { ["VAT"] = 23, ["none"] = null },
        Place: (3, "top"),
        new CardPayment("4242"));

    public static OrderPlaced Plain { get; } = new(1, "gift");

    public static OrderPlaced WithContext { get; } = new(2, AwkwardText);

    /// <summary>Above the size up to which a worker reads a row's text along with its claim.</summary>
    public static OrderPlaced Large { get; } = new(3, string.Concat(Enumerable.Range(0, 4_000)) + new string('.', 2_000));

    public static RegionAttribute Region { get; } = new("eu") { Note = "it's \"fragile\"" };

    public static AboutAttribute About { get; } = new(typeof(InvoiceIssued), DayOfWeek.Monday);

    public static PaymentOverdue Past { get; } = new(1, new DateTimeOffset(2020, 1, 1, 0, 0, 0, TimeSpan.Zero));

    public static PaymentOverdue Future { get; } = new(2, new DateTimeOffset(2200, 1, 1, 0, 0, 0, TimeSpan.FromHours(2)));

    public static ParcelSent PlainParcel { get; } = new("van", 1, null);

    public static ParcelSent ParcelWithContext { get; } = new("van", 2, Invoice);

    public static ParcelSent RefusedParcel { get; } = new("van", 3, null);

    public static ParcelSent UnsentParcel { get; } = new("van", 4, Invoice);
}
