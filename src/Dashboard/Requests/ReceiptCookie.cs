using System.Security.Cryptography;
using System.Text.Json;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Http;

namespace Phased.Dashboard;

/// <summary>Carries a receipt through one redirect, to whichever instance serves that. So its banner does not survive a reload.</summary>
internal sealed class ReceiptCookie(IDataProtectionProvider protection)
{
    private const string Name = "phased-receipt";

    // Browsers drop a cookie of over 4,096 bytes.
    private const int LongestValue = 3_500;

    private readonly IDataProtector _protector = protection.CreateProtector(typeof(ReceiptCookie).FullName!);

    public void Put(Visit visit, Receipt receipt)
    {
        var value = Protect(receipt) is { Length: <= LongestValue } whole ? whole : Protect(receipt with { Letter = null });
        visit.Context.Response.Cookies.Append(Name, value, OptionsFor(visit));
    }

    /// <summary>Only the address that the redirect named takes it, so that the refresh of another tab does not.</summary>
    public Receipt? Take(Visit visit)
    {
        if (visit.Parameters.OptionalId("done") is not { } run || Read(visit.Context.Request.Cookies[Name]) is not { } receipt || receipt.Run != run)
        {
            return null;
        }

        visit.Context.Response.Cookies.Delete(Name, OptionsFor(visit));
        return receipt;
    }

    private static CookieOptions OptionsFor(Visit visit) => new()
    {
        Path = visit.Links.Home,
        HttpOnly = true,
        IsEssential = true,
        SameSite = SameSiteMode.Strict,
        Secure = visit.Context.Request.IsHttps,
    };

    private string Protect(Receipt receipt) => _protector.Protect(JsonSerializer.Serialize(receipt, ReceiptJson.Default.Receipt));

    private Receipt? Read(string? value)
    {
        try
        {
            return value is null ? null : JsonSerializer.Deserialize(_protector.Unprotect(value), ReceiptJson.Default.Receipt);
        }
        catch (Exception exception) when (exception is CryptographicException or JsonException)
        {
            // It was written with other keys. The list is right without it.
            return null;
        }
    }
}
