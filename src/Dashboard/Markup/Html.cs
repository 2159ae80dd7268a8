using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Unicode;

namespace Phased.Dashboard;

/// <summary>
/// Markup, written as an interpolated string. The literal parts are markup and every string in a hole is encoded, so
/// there is no way to turn text into markup by mistake.
/// </summary>
[InterpolatedStringHandler]
internal readonly struct Html(int literalLength, int formattedCount)
{
    private static readonly HtmlEncoder Encoder = HtmlEncoder.Create(UnicodeRanges.All);

    private readonly StringBuilder? _markup = new(literalLength + (formattedCount * 16));

    public static Html Empty => default;

    public bool IsEmpty => _markup is not { Length: > 0 };

    public static Html If(bool condition, Html markup) => condition ? markup : Empty;

    public void AppendLiteral(string markup) => _markup!.Append(markup);

    public void AppendFormatted(string? text) => _markup!.Append(Encoder.Encode(text ?? ""));

    public void AppendFormatted(long number) => _markup!.Append(CultureInfo.InvariantCulture, $"{number}");

    public void AppendFormatted(Guid id) => _markup!.Append(CultureInfo.InvariantCulture, $"{id}");

    public void AppendFormatted(Html markup) => _markup!.Append(markup._markup);

    public void AppendFormatted(IEnumerable<Html> parts)
    {
        foreach (var part in parts)
        {
            AppendFormatted(part);
        }
    }

    public override string ToString() => _markup?.ToString() ?? "";
}
