using System.Security.Cryptography;
using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>
/// A file of the <c>Assets</c> folder. Its route has no extension, so that a proxy's or a host's rules for static
/// files leave it alone.
/// </summary>
internal sealed class Asset
{
    private readonly byte[] _content;
    private readonly string _contentType;

    private Asset(string name, string contentType)
    {
        using var stream = typeof(Asset).Assembly.GetManifestResourceStream(name)!;
        _content = new byte[stream.Length];
        stream.ReadExactly(_content);
        _contentType = contentType;
        Version = Convert.ToHexStringLower(SHA256.HashData(_content), 0, 6);
    }

    public static Asset Style { get; } = new("dashboard.css", "text/css; charset=utf-8");

    public static Asset Script { get; } = new("dashboard.js", "text/javascript; charset=utf-8");

    /// <summary>Changes with the content. Links carry it, so a browser may keep the file.</summary>
    public string Version { get; }

    public Task WriteAsync(HttpContext context)
    {
        context.Response.Headers.CacheControl = "private, max-age=86400";
        return Results.Bytes(_content, _contentType).ExecuteAsync(context);
    }
}
