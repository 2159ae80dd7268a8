using System.Globalization;

namespace Phased.Tests.Compatibility;

/// <summary>The files that one release wrote. Each provider has a subfolder.</summary>
public sealed record Fixtures(string Version, string Folder)
{
    public const string Schema = "schema.sql";
    public const string Snapshot = "ModelSnapshot.cs";
    public const string ShopRows = "shop-rows.sql";
    public const string LedgerRows = "ledger-rows.sql";
    public const string MessagingRows = "messaging-rows.sql";
    public const string Messages = "messages.json";

    private const string RecordingTime = "recorded-at.txt";

    public string SnapshotNamespace => $"Phased.Tests.Compatibility.Release_{Version.Replace('.', '_').Replace('-', '_')}";

    public string Read(string provider, string file) => File.ReadAllText(Path.Combine(Folder, provider, file));

    public void Write(string provider, string file, string text)
    {
        var folder = Directory.CreateDirectory(Path.Combine(Folder, provider));
        File.WriteAllText(Path.Combine(folder.FullName, file), text);
    }

    public DateTimeOffset ReadRecordingTime() => DateTimeOffset.Parse(Read("", RecordingTime), CultureInfo.InvariantCulture);

    public void WriteRecordingTime(DateTimeOffset time) => Write("", RecordingTime, $"{time:O}\n");
}
